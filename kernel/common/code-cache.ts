import { createHash, hash } from "node:crypto";
import fs from "node:fs";
import Module, { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { threadId } from "node:worker_threads";
import { LOOPS_NEED_FLAG } from "../../scheduler/basics.ts";
import { cacheFolder } from "./user-folders.ts";

// Keeps what V8 has compiled of the files that a start loads, since compiling them is a quarter of a start. Node's own
// compile cache is not in Node 20, and would take in the notebook's files too.

interface Compiling extends NodeJS.Module {
  _compile(this: Compiling, source: string, file: string): unknown;
}

/** By then more has been compiled, often all that a cell needs. */
const SAVE_AFTER_MS = 300;
const DIGEST_BYTES = 20;
/** An entry that is still in use is simply made again. */
const KEPT_MS = 30 * 24 * 3600 * 1000;

/** V8 checks only the length of the source, and trusts the rest. */
function digestOf(source: string, code: Buffer): Buffer {
  return createHash("sha1").update(source).update(code).digest();
}

function readEntry(path: string, source: string): Buffer | undefined {
  try {
    const entry = fs.readFileSync(path);
    const code = entry.subarray(DIGEST_BYTES);
    return digestOf(source, code).equals(entry.subarray(0, DIGEST_BYTES)) ? code : undefined;
  } catch {
    return undefined;
  }
}

function writeEntries(folder: string, missed: Map<string, [source: string, script: Script]>): void {
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const [path, [source, script]] of missed) {
      const code = script.createCachedData();
      fs.writeFileSync(path, Buffer.concat([digestOf(source, code), code]));
    }
    for (const path of fs.readdirSync(folder).map((name) => join(folder, name)))
      if (Date.now() - fs.statSync(path).mtimeMs > KEPT_MS) fs.rmSync(path);
  } catch {
    // The next start is only slower.
  }
}

/** Runs `start` with the cache. The files that it loads cannot use `import()`. */
export function withCodeCache<T>(start: () => T): T {
  const folder = join(cacheFolder(), "code");
  const missed = new Map<string, [string, Script]>();
  const prototype = Module.prototype as Compiling;
  const compileAsNode = Reflect.get(prototype, "_compile");
  prototype._compile = function (source, filename) {
    const path = join(folder, hash("sha1", `${process.version} ${process.arch} ${threadId} ${filename}`));
    const cachedData = readEntry(path, source);
    const script = new Script(Module.wrap(source), { filename, cachedData });
    if (!cachedData || script.cachedDataRejected) missed.set(path, [source, script]);
    const run = script.runInThisContext() as (...args: unknown[]) => unknown;
    return run.call(this.exports, this.exports, createRequire(filename), this, filename, dirname(filename));
  };
  try {
    return start();
  } finally {
    prototype._compile = compileAsNode;
    const save = (): void => writeEntries(folder, missed);
    // The next start would refuse code from after the first cell, if that changes a flag of V8's.
    if (missed.size > 0 && LOOPS_NEED_FLAG) save();
    else if (missed.size > 0) setTimeout(save, SAVE_AFTER_MS).unref();
  }
}
