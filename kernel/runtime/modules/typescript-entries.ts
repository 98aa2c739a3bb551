import childProcess from "node:child_process";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { part } from "../../../scheduler/basics.ts";
import { TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { replace } from "../thread/replace.ts";

// A Worker or a forked process has none of this thread's hooks. One that begins in a TypeScript file is given them.

const preload = part(() => import("./preload.ts"));

/** TypeScript's custom is to name a file by what it would be compiled to. */
function typescriptFileOf(entry: unknown): string | undefined {
  const isFileUrl = entry instanceof URL && entry.protocol === "file:";
  const path = isFileUrl ? fileURLToPath(entry) : typeof entry === "string" ? resolve(entry) : "";
  const file = existsSync(path) ? path : path.replace(/\.([mc]?)js$/, ".$1ts");
  return TYPESCRIPT_FILE.test(file) && existsSync(file) ? file : undefined;
}

function withHooks(options: { execArgv?: string[] } | undefined, inherited: string[]): object {
  const hooks = `--import=${pathToFileURL(preload.path).href}`;
  return { ...options, execArgv: [...(options?.execArgv ?? inherited).filter((each) => each !== hooks), hooks] };
}

/** For the arguments of `new Worker`. */
export function adaptWorker(args: unknown[]): unknown[] {
  const [entry, options] = args as [unknown, { eval?: boolean; execArgv?: string[] } | undefined];
  const file = options?.eval ? undefined : typescriptFileOf(entry);
  // A thread refuses options that are for the whole process, such as the heap's size.
  return file ? [file, withHooks(options, [])] : args;
}

export function adaptForks(): void {
  const fork = childProcess.fork as (...args: unknown[]) => unknown;
  replace([childProcess], "fork", (entry: unknown, ...rest: unknown[]) => {
    const [args, options] = (Array.isArray(rest[0]) || !rest[0] ? rest : [[], rest[0]]) as [
      unknown,
      { cwd?: unknown }?,
    ];
    const isElsewhere = typeof entry === "string" && typeof options?.cwd === "string";
    const file = typescriptFileOf(isElsewhere ? resolve(options.cwd as string, entry) : entry);
    return file ? fork(file, args ?? [], withHooks(options as object, process.execArgv)) : fork(entry, ...rest);
  });
}
