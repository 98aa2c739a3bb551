import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "./client.js";
import { cli, freePorts, root, temporaryFolder, until } from "./machine.js";

export async function connectionFor(folder, fields = {}) {
  const transport = fields.transport ?? "tcp";
  const ports = transport === "ipc" ? [1, 2, 3, 4, 5] : await freePorts(5);
  const named = ["shell", "control", "stdin", "iopub", "hb"].map((channel, index) => [`${channel}_port`, ports[index]]);
  const ip = transport === "ipc" ? join(folder, "socket") : "127.0.0.1";
  return { transport, ip, key: randomUUID(), signature_scheme: "hmac-sha256", ...Object.fromEntries(named), ...fields };
}

export const OUR_ARGV = [process.execPath, cli, "start", "--connection-file", "{connection_file}"];

/** A user's kernels mostly start from the cache, so those of the tests do too. Wine cannot make the link. */
function shareCodeCache(cacheHome) {
  if (process.platform === "win32") return;
  const shared = join(root, ".cache/code");
  for (const folder of [shared, join(cacheHome, "async-node-kernel")]) mkdirSync(folder, { recursive: true });
  symlinkSync(shared, join(cacheHome, "async-node-kernel/code"));
}

export class Kernel extends Client {
  log = "";

  /** Starts the built kernel as a process. `encode` makes the connection file's bytes from its text. */
  static async start({
    files,
    folder = temporaryFolder(files),
    connection: fields,
    env,
    encode = String,
    argv = OUR_ARGV,
    ready = (kernel) => kernel.ready(),
  } = {}) {
    const socketFolder = temporaryFolder();
    // Sockets in a folder cannot be taken by another test between being chosen and being bound, as ports can.
    const connection = await connectionFor(socketFolder, {
      transport: process.platform === "win32" ? "tcp" : "ipc",
      ...fields,
    });
    shareCodeCache(socketFolder);
    const file = join(socketFolder, "connection.json");
    writeFileSync(file, encode(JSON.stringify(connection, null, 2)));
    const kernel = new Kernel(connection);
    const options = {
      cwd: folder,
      detached: true,
      env: {
        ...process.env,
        NODE_TEST_CONTEXT: undefined,
        NODE_EXTRA_CA_CERTS: undefined,
        XDG_STATE_HOME: socketFolder,
        XDG_CACHE_HOME: socketFolder,
        JPY_PARENT_PID: process.pid,
        ...env,
      },
    };
    kernel.folder = folder;
    kernel.process = spawn(
      argv[0],
      argv.slice(1).map((arg) => arg.replace("{connection_file}", file)),
      options,
    );
    kernel.exited = once(kernel.process, "exit");
    for (const stream of [kernel.process.stdout, kernel.process.stderr])
      stream.on("data", (text) => (kernel.log += text));
    try {
      await ready(kernel);
      return kernel;
    } catch (error) {
      await kernel.stop();
      throw error;
    }
  }

  logged(pattern) {
    return until(() => pattern.test(this.log), `${pattern} in the kernel's log`);
  }

  /** Returns the exit status. */
  async shutDown() {
    this.send("shutdown_request", { restart: false }, { channel: "control" });
    const [status, signal] = await this.exited;
    return status ?? signal;
  }

  async stop() {
    this.disconnect();
    try {
      process.kill(process.platform === "win32" ? this.process.pid : -this.process.pid, "SIGKILL");
    } catch {
      // It has ended already.
    }
    await this.exited;
  }
}

/** A kernel that lasts as long as the test `t`. */
export async function kernelFor(t, options) {
  const kernel = await Kernel.start(options);
  t.after(() => kernel.stop());
  return kernel;
}
