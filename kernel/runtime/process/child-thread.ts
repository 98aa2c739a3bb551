import { spawn, type ChildProcess, type SpawnOptions } from "node:child_process";
import type { Readable } from "node:stream";
import { getSystemErrorMap } from "node:util";
import { workerData, type MessagePort } from "node:worker_threads";
import type { StreamName } from "../../../protocol/messages.ts";
import type { Alarm } from "../../../scheduler/basics.ts";
import { Link } from "../../../scheduler/embedding.ts";
import type { Rerouted } from "../output/stdio.ts";
import { readChildText } from "./child-text.ts";

// The helper thread that runs a child process while another thread blocks on it.

export interface ChildRequest {
  id: number;
  file: string;
  args: string[];
  options: SpawnOptions;
  printed: Rerouted["printed"];
  input: NodeJS.ArrayBufferView | undefined;
  timeout: number | undefined;
  maxBuffer: number;
}

export interface ChildResult {
  status: number | null;
  signal: NodeJS.Signals | null;
  pid: number;
  output: (Uint8Array | null)[] | null;
  error?: { code: string; errno: number } | undefined;
  /** The arguments were refused. */
  thrown?: { message: string; code: string | undefined };
}

export type ChildEvent = { id: number } & (
  | { kind: "started"; pid: number }
  | { kind: "output"; name: StreamName; text: string }
  | { kind: "ended"; result: ChildResult }
  /** No more output will come. */
  | { kind: "closed" }
);

/** After the child's exit, how long its printed output is waited for: a daemon may be holding the pipe. */
const LAST_OUTPUT_MS = 50;
const NOT_STARTED = { status: null, signal: null, pid: 0, output: null };

const { port, alarm } = workerData as { port: MessagePort; alarm: Alarm };
const link: Link<ChildRequest, ChildEvent> = new Link(port, alarm, (request: ChildRequest) => {
  const { id } = request;
  const end = (result: ChildResult): void => link.post({ kind: "ended", id, result });
  try {
    const child = spawn(request.file, request.args, request.options);
    child.on("close", () => setImmediate(() => link.post({ kind: "closed", id })));
    child.on("error", ({ code = "UNKNOWN", errno = 0 }: NodeJS.ErrnoException) => {
      if (child.pid === undefined) end({ ...NOT_STARTED, error: { code, errno } });
    });
    if (child.pid !== undefined) void watch(child, child.pid, request).then(end);
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    end({ ...NOT_STARTED, thrown: { message, code } });
    link.post({ kind: "closed", id });
  }
});

async function watch(child: ChildProcess, pid: number, request: ChildRequest): Promise<ChildResult> {
  const { id, printed, timeout } = request;
  const pipes = child.stdio.map((pipe, index) => (index > 0 ? (pipe as Readable | null) : null));
  let error: ChildResult["error"];
  let size = 0;
  const abort = (code: "ETIMEDOUT" | "ENOBUFS"): void => {
    const [errno] = [...getSystemErrorMap()].find(([, [name]]) => name === code)!;
    error ??= { code, errno };
    child.kill(request.options.killSignal);
    for (const pipe of pipes) pipe?.destroy();
  };
  link.post({ kind: "started", id, pid });
  const timer = timeout ? setTimeout(abort, timeout, "ETIMEDOUT") : undefined;
  child.stdin?.on("error", () => {}).end(request.input);
  const chunks = pipes.map((pipe, index) => {
    const name = printed[index];
    if (name && pipe) readChildText(pipe, (text) => link.post({ kind: "output", id, name, text }));
    if (name || !pipe) return null;
    const kept: Buffer[] = [];
    pipe.on("data", (chunk: Buffer) => {
      kept.push(chunk);
      if ((size += chunk.length) > request.maxBuffer) abort("ENOBUFS");
    });
    return kept;
  });
  const closed = pipes.map((pipe) => new Promise((resolve) => (pipe ? pipe.once("close", resolve) : resolve(null))));
  await new Promise((resolve) => child.once("exit", resolve));
  await Promise.all(closed.filter((_, index) => chunks[index]));
  await Promise.race([Promise.all(closed), new Promise((resolve) => setTimeout(resolve, LAST_OUTPUT_MS))]);
  clearTimeout(timer);
  const output = chunks.map((kept) => kept && Buffer.concat(kept));
  return { status: child.exitCode, signal: child.signalCode, pid, output, error };
}
