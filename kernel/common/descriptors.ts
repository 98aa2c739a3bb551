import type { StdioOptions } from "node:child_process";
import { closeSync, constants, openSync, readSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { StreamName } from "../../protocol/messages.ts";
import { sendLogTo } from "./log.ts";
import { makeTemporaryFolder } from "./user-folders.ts";
import { endOfWholeCharacters } from "./utf-8.ts";

/*
 * Native code, WASI and Workers write to descriptors 1 and 2 past all of JavaScript. So named pipes are put there.
 *
 * Node cannot copy a descriptor, but the system gives the lowest free number to the next file that is opened. That
 * works only while no other thread opens one. A plain file would do too, but opening /dev/stdout would empty it.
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
const TAKE_MS = 1000;

/**
 * A shell makes the pipes, says so on descriptor 3, and keeps the kernel's real output. It passes the log on, and once
 * the kernel has gone, all that is left in the pipes: the last words of a crash are there.
 */
const KEEPER = `
  mkfifo "$1" "$2" 2>/dev/null || exit
  exec 4<>"$1" 5<>"$2" 6<"$1" 7<"$2" 4>&- 5>&-
  echo >&3
  while IFS= read -r line; do printf "%s\\n" "$line" >&2; done
  cat <&6 & cat <&7 >&2`;

/** Gives the descriptor that takes the log, which never blocks. Undefined if there are no pipes. */
async function startKeeper(paths: string[]): Promise<number | undefined> {
  // Not imported, since the threads that only read the pipes would load it too.
  const { spawn } = process.getBuiltinModule("node:child_process");
  const env = { PATH: `/usr/bin:/bin:${process.env.PATH ?? ""}` };
  const stdio: StdioOptions = ["pipe", 1, 2, "pipe"];
  const keeper = spawn("/bin/sh", ["-c", KEEPER, "sh", ...paths], { env, stdio, detached: true, cwd: "/" });
  const isReady = await new Promise((resolve) => {
    keeper.on("error", () => resolve(false)).on("exit", () => resolve(false));
    keeper.stdio?.[3]?.on("data", () => resolve(true));
  });
  if (!isReady) return undefined;
  // Node would close the log if the shell were killed, and its number could then be given to a file of the user's.
  const log = keeper.stdin as unknown as { _handle: { fd: number } };
  keeper.stdin = null;
  return log._handle.fd;
}

function putOn(descriptor: number, path: string): number {
  // In this order neither waits for the other end.
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  closeSync(descriptor);
  // The C library may open a file on any thread. It then has the number for a moment.
  const deadline = Date.now() + TAKE_MS;
  let writer = openSync(path, constants.O_WRONLY);
  while (writer !== descriptor && Date.now() < deadline) {
    closeSync(writer);
    writer = openSync(path, constants.O_WRONLY);
  }
  return reader;
}

/**
 * From `quiet` on, no other thread may open a file. Undefined where it cannot be done, and the descriptors then stay as
 * they are.
 */
export async function takeDescriptors(quiet: Promise<unknown>): Promise<Descriptors | undefined> {
  const folder = process.platform !== "win32" && makeTemporaryFolder();
  if (!folder) return undefined;
  try {
    const [out, error] = [join(folder, "stdout"), join(folder, "stderr")];
    const [log] = await Promise.all([startKeeper([out, error]), quiet]);
    if (log === undefined) return undefined;
    sendLogTo(log);
    const readers = { stdout: putOn(1, out), stderr: putOn(2, error) };
    return { readers, carried: new SharedArrayBuffer(2 * CARRY_BYTES) };
  } catch {
    return undefined;
  } finally {
    rmSync(folder, { recursive: true });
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
