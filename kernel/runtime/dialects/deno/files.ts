import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { rethrow, withDenoErrors } from "./errors.ts";
import { FsFile, infoOf, type FileInfo } from "./fs-file.ts";

export type Path = string | URL;

export interface OpenOptions extends Partial<
  Record<"read" | "write" | "append" | "truncate" | "create" | "createNew", boolean>
> {
  mode?: number;
}

export interface WriteFileOptions extends Pick<OpenOptions, "append" | "create" | "createNew" | "mode"> {
  signal?: AbortSignal;
}

export interface DirEntry extends Pick<FileInfo, "isFile" | "isDirectory" | "isSymlink"> {
  name: string;
}

export interface MakeTempOptions {
  dir?: string;
  prefix?: string;
  suffix?: string;
}

const { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY } = fs.constants;

export function pathOf(path: Path): string {
  return typeof path === "string" ? path : fileURLToPath(path);
}

function flagsOf({ read, write, append, truncate, create, createNew }: OpenOptions): number {
  const writes = write === true || append === true;
  if (!writes && (truncate || create || createNew))
    throw new TypeError("To create or truncate a file, set write or append");
  const access = !writes ? O_RDONLY : read ? O_RDWR : O_WRONLY;
  return (
    access |
    (append ? O_APPEND : 0) |
    (truncate ? O_TRUNC : 0) |
    (create ? O_CREAT : 0) |
    (createNew ? O_CREAT | O_EXCL : 0)
  );
}

function writing({
  append = false,
  create = true,
  createNew = false,
  mode,
  signal,
}: WriteFileOptions = {}): fs.WriteFileOptions & object {
  const flags = flagsOf({ write: true, append, truncate: !append, create, createNew });
  // Node takes a number here, though its types do not say so.
  return { flag: flags as unknown as string, mode, signal };
}

async function writeFile(
  path: Path,
  data: string | Uint8Array | ReadableStream<string | Uint8Array>,
  options?: WriteFileOptions,
): Promise<void> {
  await fs.promises.writeFile(path, data, writing(options));
  if (options?.mode !== undefined) await fs.promises.chmod(path, options.mode);
}

function writeFileSync(path: Path, data: string | Uint8Array, options?: WriteFileOptions): void {
  fs.writeFileSync(path, data, writing(options));
  if (options?.mode !== undefined) fs.chmodSync(path, options.mode);
}

async function open(path: Path, options: OpenOptions = {}): Promise<FsFile> {
  return new FsFile(await promisify(fs.open)(path, flagsOf(options), options.mode), options.append);
}

function openSync(path: Path, options: OpenOptions = {}): FsFile {
  return new FsFile(fs.openSync(path, flagsOf(options), options.mode), options.append);
}

const AFRESH = { read: true, write: true, create: true, truncate: true };

/** No Buffer, whose `slice` and `toString` differ. A small one also shares its memory with others. */
export function plainBytes(buffer: Buffer): Uint8Array<ArrayBuffer> {
  return buffer.byteLength === buffer.buffer.byteLength
    ? new Uint8Array(buffer.buffer as ArrayBuffer)
    : new Uint8Array(buffer);
}

function entryOf(entry: fs.Dirent): DirEntry {
  return {
    name: entry.name,
    isFile: entry.isFile(),
    isDirectory: entry.isDirectory(),
    isSymlink: entry.isSymbolicLink(),
  };
}

function temporaryPath({ dir = tmpdir(), prefix = "", suffix = "" }: MakeTempOptions = {}): string {
  return join(dir, prefix + randomBytes(8).toString("hex") + suffix);
}

function makeTempDirSync(options?: MakeTempOptions): string {
  const path = temporaryPath(options);
  fs.mkdirSync(path, 0o700);
  return path;
}

function makeTempFileSync(options?: MakeTempOptions): string {
  const path = temporaryPath(options);
  fs.writeFileSync(path, "", { flag: "wx", mode: 0o600 });
  return path;
}

function removeSync(path: Path, { recursive = false } = {}): void {
  if (!fs.lstatSync(path).isDirectory()) fs.unlinkSync(path);
  else if (recursive) fs.rmSync(path, { recursive });
  else fs.rmdirSync(path);
}

async function remove(path: Path, { recursive = false } = {}): Promise<void> {
  if (recursive) await fs.promises.rm(path, { recursive });
  else removeSync(path);
}

export interface LinkOptions {
  type?: "file" | "dir" | "junction";
}

type Time = number | Date;

/** Each that only waits for the system has no more to it than its blocking form. */
const quick = {
  chmodSync: (path: Path, mode: number): void => fs.chmodSync(path, mode),
  chownSync: (path: Path, uid: number | null, gid: number | null): void => fs.chownSync(path, uid ?? -1, gid ?? -1),
  linkSync: (target: string, path: string): void => fs.linkSync(target, path),
  lstatSync: (path: Path): FileInfo => infoOf(fs.lstatSync(path)),
  makeTempDirSync,
  makeTempFileSync,
  mkdirSync: (path: Path, options?: { recursive?: boolean; mode?: number }): void => void fs.mkdirSync(path, options),
  readLinkSync: (path: Path): string => fs.readlinkSync(path),
  realPathSync: (path: Path): string => fs.realpathSync.native(path),
  renameSync: (from: Path, to: Path): void => fs.renameSync(from, to),
  statSync: (path: Path): FileInfo => infoOf(fs.statSync(path)),
  symlinkSync: (target: Path, path: Path, options?: LinkOptions): void => fs.symlinkSync(target, path, options?.type),
  truncateSync: (path: string, length?: number): void => fs.truncateSync(path, length),
  utimeSync: (path: Path, accessed: Time, modified: Time): void => fs.utimesSync(path, accessed, modified),
};

type Promising<Functions> = {
  [Name in keyof Functions as Name extends `${infer Plain}Sync` ? Plain : never]: Functions[Name] extends (
    ...args: infer Args
  ) => infer Result
    ? (...args: Args) => Promise<Result>
    : never;
};

const promising = Object.fromEntries(
  Object.entries(quick).map(([name, fn]) => [
    name.replace(/Sync$/, ""),
    async (...args: unknown[]): Promise<unknown> => Reflect.apply(fn, undefined, args),
  ]),
) as Promising<typeof quick>;

export const files = withDenoErrors({
  ...quick,
  ...promising,
  open,
  openSync,
  remove,
  removeSync,
  writeFile,
  writeFileSync,
  writeTextFile: writeFile,
  writeTextFileSync: writeFileSync,
  copyFile: (from: Path, to: Path): Promise<void> => fs.promises.copyFile(from, to),
  copyFileSync: (from: Path, to: Path): void => fs.copyFileSync(from, to),
  create: (path: Path): Promise<FsFile> => open(path, AFRESH),
  createSync: (path: Path): FsFile => openSync(path, AFRESH),
  readFile: async (path: Path, { signal }: { signal?: AbortSignal } = {}): Promise<Uint8Array<ArrayBuffer>> =>
    plainBytes(await fs.promises.readFile(path, { signal })),
  readFileSync: (path: Path): Uint8Array<ArrayBuffer> => plainBytes(fs.readFileSync(path)),
  readTextFile: (path: Path, { signal }: { signal?: AbortSignal } = {}): Promise<string> =>
    fs.promises.readFile(path, { encoding: "utf8", signal }),
  readTextFileSync: (path: Path): string => fs.readFileSync(path, "utf8"),
  readDirSync: (path: Path): IteratorObject<DirEntry> =>
    fs.readdirSync(path, { withFileTypes: true }).map(entryOf).values(),
  async *readDir(this: void, path: Path): AsyncGenerator<DirEntry> {
    yield* (await fs.promises.readdir(path, { withFileTypes: true }).catch(rethrow)).map(entryOf);
  },
  chdir: (path: Path): void => process.chdir(pathOf(path)),
  cwd: (): string => process.cwd(),
});
