import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { root } from "../../scripts/root.js";

export { root };
export const cli = join(root, "dist/cli.js");

const folders = [];
process.on("exit", () => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 3 })));

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A new folder with these files. It has a parent of its own, so a name may begin with "../". */
export function temporaryFolder(files = {}) {
  const parent = realpathSync(mkdtempSync(join(tmpdir(), "ank-")));
  const folder = join(parent, "notes");
  folders.push(parent);
  mkdirSync(folder);
  writeFiles(folder, files);
  return folder;
}

/** A folder in which the package can be imported by its name. */
export function projectFolder(files) {
  const folder = temporaryFolder(files);
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(root, join(folder, "node_modules/async-node-kernel"), "junction");
  return folder;
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

/** For what announces itself with no event. */
export async function until(holds, what = String(holds), ms = 30_000) {
  for (const deadline = Date.now() + ms; Date.now() < deadline; await sleep(10)) {
    const found = await holds();
    if (found) return found;
  }
  throw new Error(`No ${what} within ${ms} ms`);
}

export function run(file, args, { env, ...options } = {}) {
  return new Promise((resolve) => {
    const all = {
      timeout: 120_000,
      maxBuffer: 1e8,
      ...options,
      env: { ...process.env, NODE_TEST_CONTEXT: undefined, ...env },
    };
    execFile(file, args, all, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** Runs a program that uses the package. */
export function runScript(source, files = {}, { name = "main.mjs", nodeOptions = [], ...options } = {}) {
  return run(process.execPath, [...nodeOptions, name], {
    cwd: projectFolder({ ...files, [name]: source }),
    timeout: 30_000,
    ...options,
  });
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // In a container nothing may collect an orphan that has ended.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** A promise that the test settles, to force an order. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}
