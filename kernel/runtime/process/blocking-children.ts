import type { SpawnSyncOptions, SpawnSyncReturns } from "node:child_process";
import { fileURLToPath } from "node:url";
import { MessageChannel, Worker } from "node:worker_threads";
import { createAlarm, ownAlarm, part } from "../../../scheduler/basics.ts";
import { blockUntil, detached, Link } from "../../../scheduler/embedding.ts";
import { print } from "../output/publish.ts";
import { reroute } from "../output/stdio.ts";
import { currentRequest } from "../thread/current.ts";
import type { ChildEvent, ChildRequest, ChildResult } from "./child-thread.ts";
import { ownProcess } from "./children.ts";

const childThreadStart = part(() => import("./child-thread.ts"));

// Node's blocking calls wait in native code, where nothing can stop them or show their output. These run the child
// on a helper thread instead, and wait where a cancellation gets through.

type Result = SpawnSyncReturns<string | Buffer>;

const listeners = new Map<number, (event: ChildEvent) => void>();
let helper: Link<ChildEvent, ChildRequest> | undefined;
let count = 0;

function startHelper(): Link<ChildEvent, ChildRequest> {
  const { port1, port2 } = new MessageChannel();
  const workerData = { port: port2, alarm: ownAlarm() };
  new Worker(childThreadStart.path, { workerData, transferList: [port2], execArgv: [] }).unref();
  const link = new Link<ChildEvent, ChildRequest>(port1, createAlarm(), (event) => listeners.get(event.id)?.(event));
  link.keepProcessAlive(false);
  return link;
}

function run(request: Omit<ChildRequest, "id">): ChildResult {
  const id = ++count;
  const context = currentRequest();
  let pid: number | undefined;
  let result: ChildResult | undefined;
  let release: (() => void) | undefined;
  listeners.set(id, (event) => {
    if (event.kind === "started") pid = event.pid;
    else if (event.kind === "output") print(event.name, event.text, context);
    else if (event.kind === "closed") listeners.delete(id);
    else ((result = event.result), release?.());
  });
  (helper ??= detached(startHelper)).post({ ...request, id });
  // Not cancellable: there must be a process to end before a cancellation is thrown.
  detached(() => blockUntil(() => pid !== undefined || result !== undefined));
  if (pid !== undefined && !result) release = ownProcess(pid, request.file);
  blockUntil(() => result !== undefined);
  return result!;
}

function splitArguments(args: unknown, options: SpawnSyncOptions | undefined): [string[], SpawnSyncOptions] {
  return Array.isArray(args) ? [args.map(String), { ...options }] : [[], { ...((args ?? options) as object) }];
}

export function spawnSync(file: string, list?: unknown, given?: SpawnSyncOptions): Result {
  const [args, options] = splitArguments(list, given);
  const { encoding, cwd = process.cwd(), env = process.env, shell, argv0, uid, gid, timeout, killSignal } = options;
  const { windowsHide, windowsVerbatimArguments, maxBuffer = 1024 * 1024 } = options;
  const isText = encoding !== undefined && encoding !== null && encoding !== "buffer";
  const input =
    typeof options.input === "string" ? Buffer.from(options.input, isText ? encoding : "utf8") : options.input;
  if (input && !ArrayBuffer.isView(input))
    throw Object.assign(new TypeError(`The "input" option must be a string or bytes, not ${typeof input}`), {
      code: "ERR_INVALID_ARG_TYPE",
    });
  const { stdio, printed } = reroute(options.stdio);
  if (input !== undefined) stdio[0] = "pipe";
  const { thrown, error, output, ...ending } = run({
    file,
    args,
    options: {
      cwd: cwd instanceof URL ? fileURLToPath(cwd) : cwd,
      env: { ...env },
      stdio: stdio.map((item): unknown =>
        typeof item === "object" && item ? Reflect.get(item, "fd") : item,
      ) as "pipe"[],
      shell,
      argv0,
      uid,
      gid,
      killSignal,
      windowsHide,
      windowsVerbatimArguments,
    },
    printed,
    input: input || undefined,
    timeout,
    maxBuffer,
  });
  if (thrown) throw Object.assign(new TypeError(thrown.message), { code: thrown.code });
  const decode = (bytes: Uint8Array): string | Buffer =>
    isText ? Buffer.from(bytes).toString(encoding) : Buffer.from(bytes);
  const decoded = output?.map((bytes) => bytes && decode(bytes)) ?? null;
  const syscall = `spawnSync ${file}`;
  const failure =
    error && Object.assign(new Error(`${syscall} ${error.code}`), error, { syscall, path: file, spawnargs: args });
  const streams = { output: decoded, stdout: decoded?.[1] ?? null, stderr: decoded?.[2] ?? null };
  return { ...(failure && { error: failure }), ...ending, ...streams } as Result;
}

function outputOrThrow(result: Result, command: string, options: SpawnSyncOptions): string | Buffer {
  if (!options.stdio && result.stderr) process.stderr.write(result.stderr);
  if (!result.error && result.status === 0) return result.stdout;
  const detail = result.stderr?.length ? `\n${result.stderr.toString()}` : "";
  const { error = new Error(`Command failed: ${command}${detail}`), ...fields } = result;
  throw Object.assign(error, fields);
}

export function execFileSync(file: string, list?: unknown, given?: SpawnSyncOptions): string | Buffer {
  const [args, options] = splitArguments(list, given);
  return outputOrThrow(spawnSync(file, args, options), [options.argv0 ?? file, ...args].join(" "), options);
}

export function execSync(command: string, options: SpawnSyncOptions = {}): string | Buffer {
  const shell = typeof options?.shell === "string" ? options.shell : true;
  return execFileSync(command, [], { ...options, shell });
}
