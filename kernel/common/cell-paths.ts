import { tmpdir } from "node:os";
import { join, sep } from "node:path";

// JupyterLab works out a cell's path by itself, from these. No such file is ever written.

export const HASH_SEED = 3339675911;
/** JupyterLab labels a frame "Cell [n]" only if its path holds "ipykernel_". */
export const PATH_PREFIX = join(tmpdir(), "async-node-ipykernel_cells") + sep;
export const PATH_SUFFIX = ".ts";

const M = 0x5bd1e995;

/** MurmurHash2 of the text's UTF-8, the only hash that JupyterLab accepts. */
export function murmur2(text: string, seed: number): number {
  const bytes = Buffer.from(text);
  const whole = bytes.length - (bytes.length % 4);
  let hash = seed ^ bytes.length;
  for (let offset = 0; offset < whole; offset += 4) {
    const word = Math.imul(bytes.readInt32LE(offset), M);
    hash = Math.imul(hash, M) ^ Math.imul(word ^ (word >>> 24), M);
  }
  if (whole < bytes.length) hash = Math.imul(hash ^ bytes.readUIntLE(whole, bytes.length - whole), M);
  hash = Math.imul(hash ^ (hash >>> 13), M);
  return (hash ^ (hash >>> 15)) >>> 0;
}

export function pathOfCell(code: string): string {
  return `${PATH_PREFIX}${murmur2(code, HASH_SEED)}${PATH_SUFFIX}`;
}
