import {
  appendFileSync,
  closeSync,
  openSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { stateFolder } from "./user-folders.ts";

// History format 1, which docs/magics.md describes. Each kernel writes a file of its own, so none needs a lock.

export interface StoredEntry {
  session: number;
  line: number;
  input: string;
}

const FORMAT = 1;
const MOST = { sessions: 1000, bytes: 16 * 2 ** 20, bytesPerSession: 2 * 2 ** 20, bytesPerEntry: 2 ** 17 };
const OPEN_MS = 1000;
const PRIVATE = { mode: 0o600 };
/** Quotes inside a cell are escaped, so this stands nowhere else. An entry is found even if its line break is lost. */
const ENTRY_START = /(?=\{"format":)/;

const folder = (): string => join(stateFolder(), "history");
const fileOf = (session: number): string => join(folder(), `${session}.jsonl`);

/** Oldest first. */
function storedSessions(): number[] {
  const numbers = readdirSync(folder()).flatMap((name) => /^(\d{1,12})\.jsonl$/.exec(name)?.[1] ?? []);
  return numbers.map(Number).sort((a, b) => a - b);
}

function orNone<Item>(read: () => Item[]): Item[] {
  try {
    return read();
  } catch {
    return [];
  }
}

function entryIn(text: string, session: number): StoredEntry[] {
  const json = /^\{(?:[^"}]|"[^"\\]*(?:\\.[^"\\]*)*")*\}/.exec(text)?.[0] ?? "";
  const { format, line, input } = JSON.parse(json) as Record<string, unknown>;
  return format === FORMAT && typeof line === "number" && typeof input === "string" ? [{ session, line, input }] : [];
}

/** Oldest first. What is damaged is left out. */
export function readHistory(): StoredEntry[] {
  return orNone(storedSessions).flatMap((session) => {
    const texts = orNone(() => readFileSync(fileOf(session), "utf8").split(ENTRY_START));
    return texts.flatMap((text) => orNone(() => entryIn(text, session)));
  });
}

export function removeOldest(): void {
  let bytes = 0;
  for (const [index, session] of storedSessions().reverse().entries()) {
    bytes += statSync(fileOf(session), { throwIfNoEntry: false })?.size ?? 0;
    if (index >= MOST.sessions || bytes > MOST.bytes - MOST.bytesPerSession) rmSync(fileOf(session), { force: true });
  }
}

/** Whoever makes a file first has its number. */
function claimSession(): number {
  mkdirSync(folder(), { recursive: true, mode: 0o700 });
  for (let session = (storedSessions().at(-1) ?? 0) + 1; ; session++) {
    try {
      writeFileSync(fileOf(session), "", { ...PRIVATE, flag: "wx" });
      return session;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    }
  }
}

/** The file of one run of the kernel. */
export class SessionFile {
  readonly session = claimSession();
  #bytes = 0;
  #descriptor: number | undefined;

  append(entries: Omit<StoredEntry, "session">[]): void {
    const lines = entries.map(({ line, input }) => `${JSON.stringify({ format: FORMAT, line, input })}\n`);
    const text = lines.filter(({ length }) => length <= MOST.bytesPerEntry).join("");
    appendFileSync(this.#open(), text);
    this.#bytes += Buffer.byteLength(text);
    if (this.#bytes > MOST.bytesPerSession) this.#keepLatest();
  }

  /** It is not kept open for long, since another kernel may remove it to make room. */
  #open(): number {
    if (this.#descriptor === undefined) setTimeout(() => this.#close(), OPEN_MS);
    return (this.#descriptor ??= openSync(fileOf(this.session), "a", PRIVATE.mode));
  }

  #close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #keepLatest(): void {
    this.#close();
    const file = fileOf(this.session);
    const half = readFileSync(file).subarray(-MOST.bytesPerSession / 2);
    const kept = half.subarray(half.indexOf("\n") + 1);
    writeFileSync(`${file}.new`, kept, PRIVATE);
    renameSync(`${file}.new`, file);
    this.#bytes = kept.length;
  }
}

/** Matches a glob without backtracking far: a regular expression with many stars could hang this thread. */
export function matchesGlob(pattern: string, text: string): boolean {
  let [p, t, starAt, resumeAt] = [0, 0, -1, 0];
  while (t < text.length) {
    if (pattern[p] === "*") [starAt, resumeAt] = [p++, t];
    else if (pattern[p] === "?" || pattern[p] === text[t]) [p, t] = [p + 1, t + 1];
    else if (starAt >= 0) [p, t] = [starAt + 1, ++resumeAt];
    else return false;
  }
  return /^\**$/.test(pattern.slice(p));
}
