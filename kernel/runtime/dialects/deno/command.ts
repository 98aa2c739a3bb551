import childProcess from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { Readable, Writable } from "node:stream";
import { buffer, json, text } from "node:stream/consumers";
import { errors, inDenoClass } from "./errors.ts";
import { pathOf, plainBytes, type Path } from "./files.ts";

type Stdio = "piped" | "inherit" | "null";
type Bytes = Uint8Array<ArrayBuffer>;

export interface CommandOptions extends Partial<Record<"stdin" | "stdout" | "stderr", Stdio>> {
  args?: string[];
  cwd?: Path;
  clearEnv?: boolean;
  env?: Record<string, string>;
  uid?: number;
  gid?: number;
  signal?: AbortSignal;
  windowsRawArguments?: boolean;
  detached?: boolean;
}

export interface CommandStatus {
  success: boolean;
  code: number;
  signal: NodeJS.Signals | null;
}

export interface CommandOutput extends CommandStatus {
  readonly stdout: Bytes;
  readonly stderr: Bytes;
}

export interface OutputStream extends ReadableStream<Bytes> {
  arrayBuffer(): Promise<ArrayBuffer>;
  bytes(): Promise<Bytes>;
  json(): Promise<unknown>;
  text(): Promise<string>;
}

function statusOf(code: number | null, signal: NodeJS.Signals | null): CommandStatus {
  return { success: code === 0, code: signal ? 128 + constants.signals[signal] : (code ?? 1), signal };
}

function piped<Value>(name: string, value: Value | null | undefined): Value {
  if (value === null || value === undefined) throw new TypeError(`Cannot get ${name}, since it is not "piped"`);
  return value;
}

function outputOf(
  status: CommandStatus,
  stdout: Bytes | null | undefined,
  stderr: Bytes | null | undefined,
): CommandOutput {
  return {
    ...status,
    get stdout() {
      return piped("stdout", stdout);
    },
    get stderr() {
      return piped("stderr", stderr);
    },
  };
}

function streamOf(pipe: Readable | null): OutputStream | undefined {
  if (!pipe) return undefined;
  const stream = Readable.toWeb(pipe) as ReadableStream<Bytes>;
  const bytes = async (): Promise<Bytes> => plainBytes(await buffer(stream));
  const arrayBuffer = async (): Promise<ArrayBuffer> => (await bytes()).buffer;
  return Object.assign(stream, { bytes, arrayBuffer, json: () => json(stream), text: () => text(stream) });
}

export class ChildProcess {
  readonly pid: number;
  readonly status: Promise<CommandStatus>;
  readonly #child: childProcess.ChildProcess;
  readonly #stdin: WritableStream<Uint8Array> | undefined;
  readonly #stdout: OutputStream | undefined;
  readonly #stderr: OutputStream | undefined;

  /** @internal */
  constructor(child: childProcess.ChildProcess, pid: number) {
    this.pid = pid;
    this.#child = child;
    this.#stdin = child.stdin ? (Writable.toWeb(child.stdin) as WritableStream<Uint8Array>) : undefined;
    this.#stdout = streamOf(child.stdout);
    this.#stderr = streamOf(child.stderr);
    // "close" comes after the last output, but never while a pipe goes unread.
    const event = child.stdout || child.stderr ? "exit" : "close";
    this.status = new Promise((resolve) =>
      child.on(event, (code: number | null, signal: NodeJS.Signals | null) => resolve(statusOf(code, signal))),
    );
  }

  get stdin(): WritableStream<Uint8Array> {
    return piped("stdin", this.#stdin);
  }

  get stdout(): OutputStream {
    return piped("stdout", this.#stdout);
  }

  get stderr(): OutputStream {
    return piped("stderr", this.#stderr);
  }

  async output(): Promise<CommandOutput> {
    return outputOf(...(await Promise.all([this.status, this.#stdout?.bytes(), this.#stderr?.bytes()])));
  }

  kill(signal: NodeJS.Signals | number = "SIGTERM"): void {
    this.#child.kill(signal);
  }

  ref(): void {
    this.#child.ref();
  }

  unref(): void {
    this.#child.unref();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.kill();
    await this.status;
  }
}

export class Command {
  readonly #program: string;
  readonly #options: CommandOptions;

  constructor(program: Path, options: CommandOptions = {}) {
    this.#program = pathOf(program);
    this.#options = options;
  }

  /** Its output is shown, unless the options say otherwise. */
  spawn(): ChildProcess {
    return this.#start("inherit");
  }

  output(): Promise<CommandOutput> {
    this.#checkNoInput();
    return this.#start("piped").output();
  }

  outputSync(): CommandOutput {
    this.#checkNoInput();
    const options = { ...this.#optionsForNode("piped"), maxBuffer: Infinity };
    const { error, status, signal, stdout, stderr } = childProcess.spawnSync(
      this.#program,
      this.#options.args ?? [],
      options,
    );
    if (error) throw inDenoClass(error);
    const bytesOf = (output: Buffer | null): Bytes | null => output && plainBytes(output);
    return outputOf(statusOf(status, signal), bytesOf(stdout), bytesOf(stderr));
  }

  #checkNoInput(): void {
    if (this.#options.stdin === "piped") throw new TypeError("To write to a command's stdin, start it with spawn()");
  }

  #start(byDefault: Stdio): ChildProcess {
    const { args = [], signal } = this.#options;
    const child = childProcess.spawn(this.#program, args, { ...this.#optionsForNode(byDefault), signal });
    // An abort shows in the status, and a failed start is thrown below.
    child.on("error", () => {});
    if (child.pid !== undefined) return new ChildProcess(child, child.pid);
    const denoClass =
      /[\\/]/.test(this.#program) && existsSync(this.#program) ? errors.PermissionDenied : errors.NotFound;
    throw new denoClass(
      `Failed to spawn "${this.#program}": it or its working folder is missing, or it may not be run`,
    );
  }

  #optionsForNode(byDefault: Stdio): childProcess.CommonSpawnOptions & { detached: boolean | undefined } {
    const {
      cwd,
      clearEnv,
      env,
      uid,
      gid,
      detached,
      windowsRawArguments,
      stdin,
      stdout = byDefault,
      stderr = byDefault,
    } = this.#options;
    // A notebook has no stdin to inherit.
    const wanted = [stdin === "piped" ? stdin : "null", stdout, stderr] as const;
    const stdio = wanted.map((each) => (({ piped: "pipe", inherit: "inherit", null: "ignore" }) as const)[each]);
    return {
      cwd,
      uid,
      gid,
      detached,
      stdio,
      env: { ...(clearEnv ? {} : process.env), ...env },
      windowsVerbatimArguments: windowsRawArguments,
    };
  }
}
