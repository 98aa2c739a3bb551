import { Console } from "node:console";
import fs from "node:fs";
import { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { isMainThread } from "node:worker_threads";
import type { StreamName } from "../../../protocol/messages.ts";
import { currentContext, isUserOnStack, redirectWrites } from "../../../scheduler/embedding.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { currentRequest } from "../thread/current.ts";
import { replace } from "../thread/replace.ts";
import { hideAsyncState } from "./async-state.ts";
import { publish } from "./publish.ts";
import { streamOfDescriptor } from "./stdio.ts";
import { cursorMethods, PLAIN_TERMINAL, printToTerminal } from "./terminal.ts";

/** A character may be cut in two by writes of bytes. Each request has its own, so that two cells never mix. */
const decoders = new WeakMap<RequestContext, Record<StreamName, StringDecoder>>();

const STOP_ERROR = /AbortError|^(Interrupted|PendingCancelled|TimeoutError): /;

/** Whether a library is complaining of what a Stop has made fail. */
function isNoise(chunk: string | Uint8Array): boolean {
  const context = currentContext();
  if (context.echo?.hasRefused) return true;
  // Also in a library's timer that serves all, from which Express prints.
  const isOfStopped = context.scope?.cancelledScope() !== undefined;
  const quotesAbort = isOfStopped && typeof chunk === "string" && STOP_ERROR.test(chunk);
  return Boolean(context.hearsAbort || quotesAbort) && !isUserOnStack();
}

function write(name: StreamName, chunk: string | Uint8Array): void {
  if (isNoise(chunk)) return;
  if (typeof chunk === "string") return printToTerminal(name, chunk);
  const request = currentRequest();
  let pair = decoders.get(request);
  if (!pair) decoders.set(request, (pair = { stdout: new StringDecoder(), stderr: new StringDecoder() }));
  printToTerminal(name, pair[name].write(chunk as Buffer));
}

function createStream(name: StreamName, fd: number): NodeJS.WriteStream {
  // Node goes on calling private methods of a worker's streams, so there they are kept.
  const base = isMainThread ? new Writable({ autoDestroy: false }) : process[name];
  const stream = Object.assign(base, { fd, _isStdio: true }, cursorMethods(base)) as unknown as NodeJS.WriteStream;
  if (name === "stderr") Object.assign(stream, PLAIN_TERMINAL);
  redirectWrites(stream, (chunk) => write(name, chunk));
  // The notebook's output cannot be closed, but a pipe into it must still see its end.
  stream.end = (...args: unknown[]) => {
    const done = typeof args.at(-1) === "function" ? (args.pop() as () => void) : undefined;
    if (args[0] !== undefined && args[0] !== null) stream.write(args[0] as string, args[1] as BufferEncoding);
    process.nextTick(() => (done?.(), stream.emit("finish")));
    return stream;
  };
  stream.destroy = () => stream;
  return stream.setMaxListeners(Infinity);
}

/** Loggers such as pino write to the descriptors directly. Caught here, their text keeps its cell and its place. */
function captureDescriptors(): void {
  const { write: writeAsync, writeSync } = fs;
  const writeTo = (name: StreamName, data: string | Uint8Array, start: unknown, length: unknown): number => {
    if (typeof data === "string") return (write(name, data), Buffer.byteLength(data));
    const from = typeof start === "number" ? start : 0;
    const bytes = Buffer.from(
      data.buffer,
      data.byteOffset + from,
      typeof length === "number" ? length : data.byteLength - from,
    );
    return (write(name, bytes), bytes.length);
  };
  fs.writeSync = (...args: unknown[]): number => {
    const name = streamOfDescriptor(args[0]);
    return name ? writeTo(name, args[1] as string, args[2], args[3]) : (Reflect.apply(writeSync, fs, args) as number);
  };
  const patched = (...args: unknown[]): void => {
    const name = streamOfDescriptor(args[0]);
    if (!name) return void Reflect.apply(writeAsync, fs, args);
    process.nextTick(args.at(-1) as () => void, null, writeTo(name, args[1] as string, args[2], args[3]), args[1]);
  };
  replace([fs], "write", patched);
}

/** The next file to be opened would get the number, and libuv aborts if it is asked to close such a one. */
function keepDescriptorsOpen(): void {
  const { close, closeSync } = fs;
  replace([fs], "closeSync", (fd: number) => (streamOfDescriptor(fd) ? undefined : closeSync(fd)));
  replace([fs], "close", (fd: number, done?: fs.NoParamCallback) => {
    if (!streamOfDescriptor(fd)) close(fd, done);
    else if (done) process.nextTick(done, null);
  });
}

/** Sends all that this thread prints to the notebook. */
export function captureOutput(): void {
  const streams = { stdout: createStream("stdout", 1), stderr: createStream("stderr", 2) };
  for (const [name, value] of Object.entries(streams)) {
    Object.defineProperty(process, name, { value, configurable: true, enumerable: true });
  }
  // `ignoreErrors` would add and remove a listener around every line.
  const notebookConsole = new Console({ ...streams, ignoreErrors: false, colorMode: false });
  Object.assign(console, notebookConsole, { clear: () => publish("clear_output", { wait: false }) });
  captureDescriptors();
  keepDescriptorsOpen();
  hideAsyncState();
}
