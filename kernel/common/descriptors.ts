import childProcess from "node:child_process";
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { StreamName } from "../../protocol/messages.ts";
import { sendLogTo } from "./log.ts";
import { endOfWholeCharacters } from "./utf-8.ts";

/*
 * Native code, WASI and Workers write to descriptors 1 and 2 past all of JavaScript. So named pipes are put there.
 *
 * Node cannot copy a descriptor, but the system gives the lowest free number to the next file that is opened. That works
 * only while no other thread opens one. A plain file would do too, but opening /dev/stdout would empty it.
 */

export interface Descriptors {
  /** The ends to read, which never block. */
  readers: Record<StreamName, number>;
  /** For each stream, the length and the bytes of a character that a read has cut in two. */
  carried: SharedArrayBuffer;
}

export type Printed = [name: StreamName, text: string];

const STREAMS = ["stdout", "stderr"] as const;
/** What a pipe holds at most on Linux, unless it has been made larger. */
const PIPE_BYTES = 64 * 1024;
const CARRY_BYTES = 4;

/**
 * A shell keeps the kernel's real output. It passes the log on, and once the kernel has gone, all that is left in the
 * pipes: the last words of a crash are there.
 */
const KEEPER = 'while IFS= read -r line; do printf "%s\\n" "$line" >&2; done; cat <&3 & cat <&4 >&2';

function openPipe(path: string): { reader: number; writer: number; keepersEnd: number } {
  // In this order none of them waits for the other end.
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writer = openSync(path, constants.O_WRONLY);
  return { reader, writer, keepersEnd: openSync(path, constants.O_RDONLY) };
}

function redirect(folder: string): Descriptors | undefined {
  const paths = [...STREAMS, "log"].map((name) => join(folder, name));
  const env = { PATH: `${process.env.PATH ?? ""}:/usr/bin:/bin` };
  if (childProcess.spawnSync("mkfifo", paths, { env, stdio: "ignore" }).status !== 0) return undefined;
  const [out, error, log] = [openPipe(paths[0]!), openPipe(paths[1]!), openPipe(paths[2]!)];
  const stdio = [log.keepersEnd, 1, 2, out.keepersEnd, error.keepersEnd];
  const keeper = childProcess.spawn("/bin/sh", ["-c", KEEPER], { env, stdio, detached: true, cwd: "/" });
  keeper.on("error", () => {}).unref();
  if (keeper.pid === undefined) return undefined;

  // A log that nobody reads must not stop the kernel.
  sendLogTo(openSync(paths[2]!, constants.O_WRONLY | constants.O_NONBLOCK));
  for (const descriptor of [1, 2]) {
    closeSync(descriptor);
    openSync(paths[descriptor - 1]!, constants.O_WRONLY);
  }
  for (const { writer, keepersEnd } of [out, error, log]) [writer, keepersEnd].forEach(closeSync);
  closeSync(log.reader);
  return { readers: { stdout: out.reader, stderr: error.reader }, carried: new SharedArrayBuffer(2 * CARRY_BYTES) };
}

/** Call it before any thread starts. Undefined where it cannot be done, and the descriptors then stay as they are. */
export function takeDescriptors(): Descriptors | undefined {
  if (process.platform === "win32") return undefined;
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), "async-node-"));
    return redirect(folder);
  } catch {
    return undefined;
  } finally {
    if (folder) rmSync(folder, { recursive: true });
  }
}

let buffer: Buffer | undefined;

function readWaiting(descriptor: number, into: Buffer, offset: number): number {
  // An empty pipe is an error, whose stack would cost more than the read.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    return readSync(descriptor, into, offset, PIPE_BYTES, null);
  } catch {
    return 0;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** Takes what has been written since any thread last asked. */
export function readDescriptors({ readers, carried }: Descriptors): Printed[] {
  const bytes = (buffer ??= Buffer.allocUnsafeSlow(CARRY_BYTES + PIPE_BYTES));
  return STREAMS.flatMap((name, index): Printed[] => {
    const length = readWaiting(readers[name], bytes, CARRY_BYTES);
    if (length === 0) return [];
    const carry = Buffer.from(carried, index * CARRY_BYTES, CARRY_BYTES);
    const start = CARRY_BYTES - carry[0]!;
    carry.copy(bytes, start, 1, 1 + carry[0]!);
    const end = start + endOfWholeCharacters(bytes.subarray(start), CARRY_BYTES + length - start);
    carry[0] = bytes.copy(carry, 1, end, CARRY_BYTES + length);
    return [[name, bytes.toString("utf8", start, end)]];
  });
}
