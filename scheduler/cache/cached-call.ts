import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { AnyFunction } from "../core/call-queue.ts";
import { cancellable } from "../core/cancellation.ts";
import { currentContext } from "../core/context.ts";
import { isCancellation } from "../core/errors.ts";
import { part } from "../core/parts.ts";
import type { Scope } from "../core/scope.ts";
import { warn, warnOnce } from "../core/warnings.ts";
import { analyse } from "../travel/analysis.ts";
import { isFromPackage } from "../travel/closure.ts";
import { registerOwn } from "../travel/origins.ts";
import { reviewImports, type Packed } from "../travel/pack.ts";
import { sourceOf } from "../travel/parcel.ts";
import { carryOver, oldFoldersOf, oldPathsOf } from "./carry-over.ts";
import { folderOfFormat, readEntry, writeEntry, type Entry, type Format } from "./entry-file.ts";
import { describeCall, keyOfCall, keyOfFunction } from "./key.ts";
import { hasReplacement } from "./replacements.ts";
import { bytesOfResult, resultOf } from "./result-bytes.ts";
import { watchCall } from "./side-effects.ts";
import { inTurn, isFirstInLine, standInLine } from "./turns.ts";

export { isFirstInLine, standInLine };

interface Result {
  value: unknown;
  /** Undefined if the value could not be stored. */
  body?: Buffer;
}

interface Computation {
  result: Promise<Result>;
  scope: Scope | undefined;
}

const computing = new Map<string, Computation>();

function lookUp(path: string, format: Format, maxAge: number, warns: boolean): (Result & Entry) | undefined {
  try {
    const entry = readEntry(path, format);
    return entry && Date.now() - entry.storedAt < maxAge ? { ...entry, value: resultOf(entry.body) } : undefined;
  } catch (error) {
    if (warns) warn(`the cache entry ${path} is damaged (${(error as Error).message}), so it is computed again`);
    return undefined;
  }
}

function store(path: string, value: unknown): Result {
  try {
    const body = bytesOfResult(value);
    writeEntry(path, { storedAt: Date.now(), body });
    // As a hit would give it.
    return { value: resultOf(body), body };
  } catch (error) {
    // The value may have taken an hour to compute, so it is still returned.
    warnOnce(`the result was not cached: ${(error as Error).message}`, dirname(path));
    return { value };
  }
}

async function compute(fn: AnyFunction, args: unknown[], folder: string, maxAge: number): Promise<Result> {
  // What the function uses may have changed during the wait for its turn; the result then belongs to another key.
  const call = describeCall(fn, args);
  const path = join(folder, keyOfCall(call, reviewImports(call)));
  const found = lookUp(path, 2, maxAge, false);
  if (found) return found;
  const findChange = watchCall(fn, args, call);
  const value = await fn(...(args as never[]));
  const changed = findChange();
  if (changed === undefined) return store(path, value);
  const why = `"${changed}" changed during the call, and a stored result would skip that`;
  warnOnce(`the result was not cached: ${why}. Make it inside the function, or work on a copy.`, folder);
  return { value };
}

/** A package may keep its insides on `globalThis`. */
function isOfPackage(name: string, { sender }: Packed): boolean {
  const users = sender.originals.filter((fn) => sourceOf(fn).includes(name));
  return users.length > 0 && users.every(isFromPackage);
}

function warnOfStuckGlobals(call: Packed): void {
  for (const [name, why] of Object.entries(call.parcel.missingGlobals ?? {})) {
    if (why === "stuck" && !isOfPackage(name, call))
      warnOnce(`globalThis.${name} cannot be part of a cache key, so a change to it goes unseen.`);
  }
}

/** Waits for an equal call that is under way. Undefined if that is cancelled. */
function share({ result, scope }: Computation): Promise<Result | undefined> {
  return cancellable((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    const signal = scope?.signal;
    if (signal?.aborted) giveUp();
    signal?.addEventListener("abort", giveUp);
    result.then(resolve, (error: unknown) => (isCancellation(error) ? giveUp() : reject(error)));
    return () => signal?.removeEventListener("abort", giveUp);
  });
}

export async function callCached(
  given: AnyFunction,
  args: unknown[],
  directory: string,
  maxAge: number,
  holder?: unknown,
): Promise<unknown> {
  // Most functions that are called as methods have no use for their object, which may be large.
  const fn = holder !== undefined && analyse(sourceOf(given)).usesOwnThis ? given.bind(holder) : given;
  const call = describeCall(fn, args);
  const unseen = reviewImports(call);
  warnOfStuckGlobals(call);
  const path = join(folderOfFormat(directory, 2), keyOfFunction(given), keyOfCall(call, unseen));
  if (hasReplacement(path, call)) {
    const why = "a value in your files that a key cannot read has been replaced";
    warnOnce(`the cache was not used: ${why}. Make it inside the function, from data.`, dirname(path));
    return fn(...(args as never[]));
  }
  for (const oldPath of existsSync(path) ? [] : oldPathsOf(directory, fn, args, call)) {
    const old = lookUp(oldPath, 1, maxAge, true);
    if (!old) continue;
    carryOver(old, oldPath, path);
    return old.value;
  }
  for (let other; (other = computing.get(path));) {
    const shared = await share(other);
    // A copy, as from the disk, so that callers share no memory. What was not stored is computed for each.
    if (shared?.body) return resultOf(shared.body);
    if (computing.get(path) === other) computing.delete(path);
  }
  const found = lookUp(path, 2, maxAge, true);
  if (found) return found.value;
  const result = inTurn(path, () => compute(fn, args, dirname(path), maxAge));
  const computation = { result, scope: currentContext().scope?.owner() };
  computing.set(path, computation);
  try {
    return (await computation.result).value;
  } finally {
    if (computing.get(path) === computation) computing.delete(path);
  }
}

/** Removes only the cache's own folders, since the directory may hold other files. */
export async function clearCached(directory: string, fn?: AnyFunction): Promise<void> {
  const current = join(folderOfFormat(directory, 2), fn ? keyOfFunction(fn) : "");
  const old = fn ? oldFoldersOf(directory, fn, current) : [folderOfFormat(directory, 1)];
  // The old ones first, or a call in between would carry an entry over again.
  for (const folder of [...old, current]) await rm(folder, { recursive: true, force: true });
}

registerOwn(
  { callCached, clearCached, standInLine, isFirstInLine },
  part(() => import("./cached-call.ts")),
);
