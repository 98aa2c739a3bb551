import { rm } from "node:fs/promises";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { AnyFunction } from "../core/call-queue.ts";
import { cancellable } from "../core/cancellation.ts";
import { currentContext } from "../core/context.ts";
import { isCancellation } from "../core/errors.ts";
import { part } from "../core/parts.ts";
import type { Scope } from "../core/scope.ts";
import { registerOwn } from "../travel/origins.ts";
import { packResult } from "../travel/pack.ts";
import type { Recipe } from "../travel/parcel.ts";
import { readEntry, VERSION_FOLDER, writeEntry } from "./entry-file.ts";
import { keyOfCall, keyOfSource } from "./key.ts";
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

function warn(text: string): void {
  console.warn(`Warning: ${text}`);
}

function lookUp(path: string, maxAge: number, warns: boolean): Result | undefined {
  try {
    const entry = readEntry(path);
    return entry && Date.now() - entry.storedAt < maxAge
      ? { value: deserialize(entry.body), body: entry.body }
      : undefined;
  } catch (error) {
    if (warns) warn(`the cache entry ${path} is damaged (${(error as Error).message}), so it is computed again`);
    return undefined;
  }
}

/** Whether structured clone would bring back something other than it was given. */
function wouldChange(recipe: Recipe): boolean {
  if (recipe.kind === "origin") return recipe.origin.from !== "global";
  return recipe.kind !== "object" || recipe.properties.some((property) => !("value" in property));
}

function store(path: string, value: unknown): Result {
  try {
    if (packResult(value, undefined, [], true).parcel.recipes.some(wouldChange)) {
      throw new TypeError("it holds a function or an instance of a class, and only structured-clone data is kept");
    }
    const body = serialize(value);
    writeEntry(path, body);
    return { value, body };
  } catch (error) {
    // The value may have taken an hour to compute, so it is still returned.
    warn(`the result was not cached: ${(error as Error).message}`);
    return { value };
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
  fn: AnyFunction,
  args: unknown[],
  directory: string,
  maxAge: number,
): Promise<unknown> {
  const path = join(directory, VERSION_FOLDER, keyOfSource(fn), keyOfCall(fn, args));
  for (let other; (other = computing.get(path));) {
    const shared = await share(other);
    // A copy, as from the disk, so that callers do not see each other's changes.
    if (shared) return shared.body ? deserialize(shared.body) : shared.value;
    if (computing.get(path) === other) computing.delete(path);
  }
  const found = lookUp(path, maxAge, true);
  if (found) return found.value;
  const compute = async (): Promise<Result> => {
    // What the function uses may have changed during the wait for its turn; the result then belongs to another key.
    const now = join(path, "..", keyOfCall(fn, args));
    return lookUp(now, maxAge, false) ?? store(now, await fn(...(args as never[])));
  };
  const computation = { result: inTurn(path, compute), scope: currentContext().scope?.owner() };
  computing.set(path, computation);
  try {
    return (await computation.result).value;
  } finally {
    if (computing.get(path) === computation) computing.delete(path);
  }
}

/** Removes only the cache's own folder, since the directory may hold other files. */
export function clearCached(directory: string, fn?: AnyFunction): Promise<void> {
  return rm(join(directory, VERSION_FOLDER, fn ? keyOfSource(fn) : ""), { recursive: true, force: true });
}

registerOwn(
  { callCached, clearCached, standInLine, isFirstInLine },
  part(() => import("./cached-call.ts")),
);
