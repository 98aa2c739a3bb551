import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePorts, until } from "./machine.js";

const NOBODY = 65534;

export async function startPostgres() {
  const versions = existsSync("/usr/lib/postgresql") ? readdirSync("/usr/lib/postgresql") : [];
  const program = (name) => (versions.length > 0 ? `/usr/lib/postgresql/${versions.at(-1)}/bin/${name}` : name);
  const folder = mkdtempSync(join(tmpdir(), "ank-pg-"));
  const data = join(folder, "data");
  // It refuses to run as root.
  const options = { cwd: folder, ...(process.getuid?.() === 0 && { uid: NOBODY, gid: NOBODY }) };
  chmodSync(folder, 0o777);
  execFileSync(program("initdb"), ["-D", data, "-U", "test", "-A", "trust", "--no-sync"], options);
  const [port] = await freePorts(1);
  const server = spawn(program("postgres"), ["-D", data, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"], options);
  let log = "";
  server.stderr.on("data", (text) => (log = (log + text).slice(-2000)));
  await until(() => /ready to accept/.test(log) || (server.exitCode !== null && assert.fail(log)));
  return {
    url: `postgres://test@127.0.0.1:${port}/postgres`,
    async close() {
      server.kill("SIGQUIT");
      await once(server, "exit");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
