import { ChildProcess, Command } from "./command.ts";
import { errors } from "./errors.ts";
import { files } from "./files.ts";
import { FsFile, SeekMode } from "./fs-file.ts";
import { jupyter } from "./jupyter.ts";
import { serve } from "./serve.ts";
import { systemMembers } from "./system.ts";
import { test } from "./test.ts";

export type { ChildProcess, Command, CommandOptions, CommandOutput, CommandStatus } from "./command.ts";
export type { DirEntry, OpenOptions, WriteFileOptions } from "./files.ts";
export type { FileInfo, FsFile } from "./fs-file.ts";
export type { HttpServer, NetAddr, ServeHandler, ServeOptions } from "./serve.ts";
export type { TestContext } from "./test.ts";

/** What to use for each member that is lacking. */
const NODE_WAYS: Record<string, string> = {
  "addSignalListener removeSignalListener": "process.on and process.off",
  bench: "%timeit",
  "bundle lint telemetry": "a package from npm",
  "connect listen Conn Listener": "connect and createServer of node:net",
  "connectTls listenTls startTls": "node:tls",
  "connectQuic QuicEndpoint listenDatagram DatagramConn": "node:dgram",
  "createHttpClient HttpClient": "the dispatcher option of fetch, with the package undici",
  cron: "setInterval, or caller.callLater",
  "dlopen UnsafeCallback UnsafeFnPointer UnsafePointer UnsafePointerView": "a native addon, or the package koffi",
  execPath: "process.execPath, which is Node's",
  isatty: "isatty of node:tty",
  "networkInterfaces systemMemoryInfo": "node:os",
  "openKv Kv KvU64 AtomicOperation": "node:sqlite, or the package @deno/kv",
  "refTimer unrefTimer": "timer.ref() and timer.unref()",
  resolveDns: "node:dns/promises",
  "run Process spawn spawnAndWait spawnAndWaitSync": "Deno.Command, or node:child_process",
  serveHttp: "Deno.serve, or createServer of node:http",
  umask: "process.umask",
  upgradeWebSocket: "node:http with the package ws",
  watchFs: "watch of node:fs/promises",
  "Permissions PermissionStatus": "process.permission",
  "Buffer File close copy iter iterSync read readAll readAllSync readSync seek seekSync write writeAll writeAllSync writeSync":
    "the methods of Deno.open's file, or node:fs",
  "metrics resources": "process.getActiveResourcesInfo",
};

export const Deno = {
  ...files,
  ...systemMembers,
  ChildProcess,
  Command,
  errors,
  FsFile,
  jupyter,
  SeekMode,
  serve,
  test,
};

for (const [names, way] of Object.entries(NODE_WAYS)) {
  for (const name of names.split(" ")) {
    // No arrow, so that `new` gets the advice too.
    const value = function (): never {
      throw new errors.NotSupported(`Deno.${name} is not available, since this kernel runs on Node. Use ${way}.`);
    };
    Object.defineProperty(Deno, name, { value, writable: true, configurable: true });
  }
}
