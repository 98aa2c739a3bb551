import { writeSync } from "node:fs";

const pause = new Int32Array(new SharedArrayBuffer(4));

function writeAll(fd: number, bytes: Uint8Array): void {
  for (let offset = 0; offset < bytes.length;) {
    try {
      offset += writeSync(fd, bytes, offset);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}

/** Makes `stream.write` a plain call of `write`. With no state in between, a stack can end anywhere in it. */
export function redirectWrites(stream: NodeJS.WriteStream, write: (chunk: string | Uint8Array) => void): void {
  stream.write = (chunk: string | Uint8Array, encoding?: unknown, callback?: unknown): boolean => {
    if (typeof chunk !== "string" && !ArrayBuffer.isView(chunk)) {
      throw new TypeError(`The chunk must be a string or bytes, not ${chunk === null ? "null" : typeof chunk}`);
    }
    const isEncoded = typeof chunk === "string" && typeof encoding === "string" && !/^utf-?8$/i.test(encoding);
    write(isEncoded ? Buffer.from(chunk, encoding as BufferEncoding) : chunk);
    const done = typeof encoding === "function" ? encoding : callback;
    if (typeof done === "function") process.nextTick(done, null);
    return true;
  };
}

/** Node relays a worker's output through the main thread, where it comes late, or never if the script ends. */
export function writeDirectly(): void {
  redirectWrites(process.stdout, (chunk) => writeAll(1, Buffer.from(chunk)));
  redirectWrites(process.stderr, (chunk) => writeAll(2, Buffer.from(chunk)));
}
