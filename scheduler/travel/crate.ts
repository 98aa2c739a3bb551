import { Deserializer, Serializer } from "node:v8";
import type { Parcel } from "./parcel.ts";
import { bytesOf } from "./state.ts";

// A parcel as bytes in shared memory, which any number of jobs and threads can hold without a copy. First come the
// number of blocks and the length of each, as doubles. One block is the parcel, and each of its buffers is another, so
// that both ends can compare a buffer with the crate instead of keeping a copy.

export type Crate = Uint8Array;

export interface Contents {
  /** For each buffer, its bytes in the crate. */
  copies: Map<object, Uint8Array>;
}

function blocksOf(crate: Crate): Uint8Array[] {
  const header = new DataView(crate.buffer, crate.byteOffset, crate.byteLength);
  const count = header.getFloat64(0);
  let end = (count + 1) * 8;
  return Array.from({ length: count }, (_, index) => {
    const start = end;
    end += header.getFloat64((index + 1) * 8);
    return crate.subarray(start, end);
  });
}

/** A copy in shared memory, of bytes that came from another process. */
export function sharedCrate(bytes: Uint8Array): Crate {
  if (bytes.buffer instanceof SharedArrayBuffer) return bytes;
  const crate = new Uint8Array(new SharedArrayBuffer(bytes.length));
  crate.set(bytes);
  return crate;
}

export function closeCrate(parcel: Parcel, buffers: ArrayBuffer[]): Contents & { crate: Crate } {
  const serializer = new Serializer();
  serializer.writeHeader();
  buffers.forEach((buffer, index) => serializer.transferArrayBuffer(index, buffer));
  serializer.writeValue(parcel);
  const given = [serializer.releaseBuffer(), ...buffers.map(bytesOf)];
  const length = given.reduce((sum, block) => sum + 8 + block.length, 8);
  const crate = new Uint8Array(new SharedArrayBuffer(length));
  const header = new DataView(crate.buffer);
  header.setFloat64(0, given.length);
  given.forEach((block, index) => header.setFloat64((index + 1) * 8, block.length));
  const blocks = blocksOf(crate);
  blocks.forEach((block, index) => block.set(given[index]!));
  return { crate, copies: new Map(buffers.map((buffer, index) => [buffer, blocks[index + 1]!])) };
}

export function openCrate(crate: Crate): Contents & { parcel: Parcel } {
  const [first, ...blocks] = blocksOf(crate);
  const copies = new Map(blocks.map((block) => [new Uint8Array(block).buffer, block]));
  const deserializer = new Deserializer(first!);
  deserializer.readHeader();
  [...copies.keys()].forEach((buffer, index) => deserializer.transferArrayBuffer(index, buffer));
  return { parcel: deserializer.readValue() as Parcel, copies };
}
