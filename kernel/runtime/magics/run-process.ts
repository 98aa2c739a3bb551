import { execFile, spawn, type ChildProcess, type SpawnOptions } from "node:child_process";
import { closeSync, constants, openSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { after } from "../../../scheduler/basics.ts";
import { cancellable } from "../../../scheduler/embedding.ts";
import { makeTemporaryFolder } from "../../common/user-folders.ts";
import { environmentWithNode } from "../modules/project.ts";
import { print } from "../output/publish.ts";
import { readChildText } from "../process/child-text.ts";
import { currentRequest } from "../thread/current.ts";
import { MagicError } from "./magic-error.ts";

/** After a command's exit, how long its output is waited for: something it left running may hold the pipe. */
const LAST_OUTPUT_MS = 100;

export interface Command {
  /** Its name in messages. */
  what: string;
  file: string;
  args?: string[];
  options?: SpawnOptions;
  /** Whether its stdout is given back, and not printed. */
  keepsOutput?: boolean;
}

export interface Outcome {
  status: number | null;
  /** Unset if it went well. */
  problem: string | undefined;
  output: string;
}

/** What Node calls a pipe is a socket, and with that a script on Linux cannot open /dev/stdout or /dev/stderr. */
async function withNamedPipes<T>(use: (paths: string[] | undefined) => Promise<T>): Promise<T> {
  const folder = process.platform === "linux" && makeTemporaryFolder();
  if (!folder) return use(undefined);
  try {
    const paths = [join(folder, "stdout"), join(folder, "stderr")];
    const error = await new Promise((resolve) =>
      execFile("mkfifo", paths, { env: { PATH: `/usr/bin:/bin:${process.env.PATH}` } }, resolve),
    );
    return await use(error ? undefined : paths);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function spawnWithPipes(
  { file, args = [], options }: Command,
  paths: string[] | undefined,
): [ChildProcess, Readable[]] {
  const env = { ...environmentWithNode(), ...options?.env };
  const readers = paths?.map((path) => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  const writers = paths?.map((path) => openSync(path, constants.O_WRONLY));
  const streams = readers?.map((fd) => new Socket({ fd, writable: false }).resume());
  try {
    const child = spawn(file, args, {
      ...options,
      env,
      stdio: ["ignore", ...(writers ?? (["pipe", "pipe"] as const))],
    });
    return [child, streams ?? [child.stdout!, child.stderr!]];
  } finally {
    writers?.forEach((writer) => closeSync(writer));
  }
}

function watch(command: Command, paths: string[] | undefined): Promise<Outcome> {
  const { what, keepsOutput } = command;
  const request = currentRequest();
  return cancellable((resolve, reject) => {
    const [child, pipes] = spawnWithPipes(command, paths);
    let output = "";
    readChildText(pipes[0]!, (text) => (keepsOutput ? (output += text) : print("stdout", text, request)));
    readChildText(pipes[1]!, (text) => print("stderr", text, request));
    const closed = Promise.all(pipes.map((pipe) => new Promise((done) => pipe.once("close", done))));
    child.on("error", (error) => reject(new MagicError(`${what} could not be started: ${error.message}`)));
    child.on("exit", (status, signal) => {
      const ending = signal ? `was ended by ${signal}` : `exited with status ${status}`;
      const finish = (): void => resolve({ status, problem: status === 0 ? undefined : `${what} ${ending}`, output });
      void closed.then(finish);
      if (!keepsOutput) after(LAST_OUTPUT_MS, finish);
    });
    return () => {};
  });
}

/** The cell owns the process, so a Stop ends it. */
export function runProcess(command: Command): Promise<Outcome> {
  return withNamedPipes((paths) => watch(command, paths));
}
