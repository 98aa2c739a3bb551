import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

// One result on disk. docs/scaling.md describes the format.

/** The formats differ in their keys. An entry is laid out alike in both. */
export type Format = 1 | 2;
const [CHECKSUM_AT, TIME_AT, BODY_AT] = [5, 37, 45];
/** A draft this old belongs to a process that was killed. */
const STALE_DRAFT_MS = 3_600_000;

export interface Entry {
  /** Milliseconds since 1970. */
  storedAt: number;
  body: Buffer;
}

export function folderOfFormat(directory: string, format: Format): string {
  return join(directory, `results-v${format}`);
}

function magicOf(format: Format): Buffer {
  return Buffer.from(`ANKC${String.fromCharCode(format)}`);
}

function checksum(bytes: Buffer): Buffer {
  return createHash("sha256").update(bytes.subarray(TIME_AT)).digest();
}

/** Undefined if there is none. Throws if it is damaged. */
export function readEntry(path: string, format: Format): Entry | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if (/^(ENOENT|ENOTDIR)$/.test((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
  if (bytes.length < BODY_AT || !bytes.subarray(0, CHECKSUM_AT).equals(magicOf(format)))
    throw new Error("it is not a cache entry");
  if (!bytes.subarray(CHECKSUM_AT, TIME_AT).equals(checksum(bytes))) throw new Error("its checksum is wrong");
  return { storedAt: bytes.readDoubleBE(TIME_AT), body: bytes.subarray(BODY_AT) };
}

/** Writes a draft and renames it, so that a reader finds the whole entry or none. */
export function writeEntry(path: string, { storedAt, body }: Entry): void {
  const bytes = Buffer.concat([magicOf(2), Buffer.alloc(BODY_AT - CHECKSUM_AT), body]);
  bytes.writeDoubleBE(storedAt, TIME_AT);
  checksum(bytes).copy(bytes, CHECKSUM_AT);
  const drafts = join(dirname(dirname(path)), "drafts");
  const draft = join(drafts, randomUUID());
  for (const folder of [drafts, dirname(path)]) mkdirSync(folder, { recursive: true });
  try {
    writeFileSync(draft, bytes);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
  for (const other of readdirSync(drafts).map((name) => join(drafts, name))) {
    const age = Date.now() - (statSync(other, { throwIfNoEntry: false })?.mtimeMs ?? Infinity);
    if (age > STALE_DRAFT_MS) rmSync(other, { force: true });
  }
}
