import fs from "node:fs";
import { promisify } from "node:util";
import { errors, rethrow } from "./errors.ts";

export interface FileInfo
  extends
    Record<"isFile" | "isDirectory" | "isSymlink" | "isBlockDevice" | "isCharDevice" | "isFifo" | "isSocket", boolean>,
    Pick<
      fs.Stats,
      | "size"
      | "mtime"
      | "atime"
      | "birthtime"
      | "ctime"
      | "dev"
      | "ino"
      | "mode"
      | "nlink"
      | "uid"
      | "gid"
      | "rdev"
      | "blksize"
      | "blocks"
    > {}

export const SeekMode = { Start: 0, Current: 1, End: 2 } as const;
const CHUNK_BYTES = 65_536;

export function infoOf(stats: fs.Stats): FileInfo {
  const { size, mtime, atime, birthtime, ctime, dev, ino, mode, nlink, uid, gid, rdev, blksize, blocks } = stats;
  const kinds = { isFile: stats.isFile(), isDirectory: stats.isDirectory(), isSymlink: stats.isSymbolicLink() };
  const devices = {
    isBlockDevice: stats.isBlockDevice(),
    isCharDevice: stats.isCharacterDevice(),
    isFifo: stats.isFIFO(),
    isSocket: stats.isSocket(),
  };
  return {
    ...kinds,
    size,
    mtime,
    atime,
    birthtime,
    ctime,
    dev,
    ino,
    mode,
    nlink,
    uid,
    gid,
    rdev,
    blksize,
    blocks,
    ...devices,
  };
}

/** An open file. */
export class FsFile {
  #descriptor: number | undefined;
  /** Node cannot seek. So from the first seek on, each read and write says where it goes. */
  #position = 0;
  #hasSought = false;
  readonly #appends: boolean;
  #readable: ReadableStream<Uint8Array<ArrayBuffer>> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;

  /** @internal */
  constructor(descriptor: number, appends = false) {
    this.#descriptor = descriptor;
    this.#appends = appends;
  }

  /** Closes the file at its end. */
  get readable(): ReadableStream<Uint8Array<ArrayBuffer>> {
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array<ArrayBuffer>>): Promise<void> => {
      const chunk = new Uint8Array(CHUNK_BYTES);
      const count = await this.read(chunk);
      if (count !== null) return controller.enqueue(chunk.subarray(0, count));
      this[Symbol.dispose]();
      controller.close();
    };
    return (this.#readable ??= new ReadableStream(
      { pull, cancel: () => this[Symbol.dispose]() },
      { highWaterMark: 0 },
    ));
  }

  /** Closes the file when it is closed. */
  get writable(): WritableStream<Uint8Array> {
    const write = async (chunk: Uint8Array): Promise<void> => {
      for (let written = 0; written < chunk.length;) written += await this.write(chunk.subarray(written));
    };
    const close = (): void => this[Symbol.dispose]();
    return (this.#writable ??= new WritableStream({ write, close, abort: close }));
  }

  /** Null at the end of the file. */
  async read(buffer: Uint8Array): Promise<number | null> {
    const { bytesRead } = await promisify(fs.read)(this.#open, buffer, 0, buffer.length, this.#at).catch(rethrow);
    return this.#afterRead(bytesRead, buffer);
  }

  readSync(buffer: Uint8Array): number | null {
    return this.#afterRead(
      this.#use((open) => fs.readSync(open, buffer, 0, buffer.length, this.#at)),
      buffer,
    );
  }

  async write(bytes: Uint8Array): Promise<number> {
    const { bytesWritten } = await promisify(fs.write)(this.#open, bytes, 0, bytes.length, this.#at).catch(rethrow);
    return this.#afterWrite(bytesWritten);
  }

  writeSync(bytes: Uint8Array): number {
    return this.#afterWrite(this.#use((open) => fs.writeSync(open, bytes, 0, bytes.length, this.#at)));
  }

  async seek(offset: number | bigint, whence: number): Promise<number> {
    return this.seekSync(offset, whence);
  }

  seekSync(offset: number | bigint, whence: number): number {
    const start = [0, this.#position, this.statSync().size][whence];
    if (start === undefined || start + Number(offset) < 0)
      throw new TypeError(`Cannot seek to ${offset} in mode ${whence}`);
    this.#hasSought = true;
    this.#position = start + Number(offset);
    return this.#position;
  }

  async stat(): Promise<FileInfo> {
    return this.statSync();
  }

  statSync(): FileInfo {
    return infoOf(this.#use((open) => fs.fstatSync(open)));
  }

  async truncate(length?: number): Promise<void> {
    this.truncateSync(length);
  }

  truncateSync(length?: number): void {
    this.#use((open) => fs.ftruncateSync(open, length));
  }

  async sync(): Promise<void> {
    await promisify(fs.fsync)(this.#open).catch(rethrow);
  }

  syncSync(): void {
    this.#use(fs.fsyncSync);
  }

  syncData(): Promise<void> {
    return this.sync();
  }

  syncDataSync(): void {
    this.syncSync();
  }

  async utime(accessed: number | Date, modified: number | Date): Promise<void> {
    this.utimeSync(accessed, modified);
  }

  utimeSync(accessed: number | Date, modified: number | Date): void {
    this.#use((open) => fs.futimesSync(open, accessed, modified));
  }

  isTerminal(): boolean {
    return false;
  }

  close(): void {
    this.#use(fs.closeSync);
    this.#descriptor = undefined;
  }

  [Symbol.dispose](): void {
    if (this.#descriptor !== undefined) this.close();
  }

  get #open(): number {
    if (this.#descriptor === undefined) throw new errors.BadResource("The file is closed");
    return this.#descriptor;
  }

  get #at(): number | null {
    return this.#hasSought ? this.#position : null;
  }

  #use<Result>(fn: (descriptor: number) => Result): Result {
    try {
      return fn(this.#open);
    } catch (error) {
      return rethrow(error);
    }
  }

  #afterRead(count: number, buffer: Uint8Array): number | null {
    this.#position += count;
    return count === 0 && buffer.length > 0 ? null : count;
  }

  #afterWrite(count: number): number {
    this.#position = this.#appends ? this.statSync().size : this.#position + count;
    return count;
  }
}
