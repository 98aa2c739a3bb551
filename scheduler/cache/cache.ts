import { resolve } from "node:path";
import { checkDuration, checkFunction, checkOptions, invalid } from "../core/arguments.ts";
import { host } from "../core/host.ts";
import { part } from "../core/parts.ts";
import { originalOf } from "../core/stand-ins.ts";

export interface CacheOptions {
  /** Where results are kept. The default is `.async-node-cache` beside the notebook, or in the working directory. */
  directory?: string;
  /** Milliseconds after which a result is computed again. By default it never is. */
  maxAge?: number;
}

export interface Cached<A extends unknown[], R> {
  (...args: A): Promise<Awaited<R>>;
  /** Removes this function's results. */
  clear(this: void): Promise<void>;
}

const store = part(() => import("./cached-call.ts"));

function folderOf(directory = ".async-node-cache"): string {
  if (typeof directory !== "string") throw invalid("directory", "a path", directory);
  return resolve(host.folder ?? "", directory);
}

/** Gives a function that keeps the results of `fn` on disk, by its source, all that it uses, and its arguments. */
export function cache<A extends unknown[], R>(fn: (...args: A) => R, options: CacheOptions = {}): Cached<A, R> {
  checkFunction("fn", fn);
  const { maxAge = Infinity } = options;
  checkOptions("cache", options, ["directory", "maxAge"]);
  checkDuration("maxAge", maxAge);
  const directory = folderOf(options.directory);
  fn = originalOf(fn);
  // The two closures use nothing but these variables, so they can be sent to a thread like any function.
  // Keys know them by the names of the variables.
  const { callCached, clearCached } = store.load();
  const cached = function (this: unknown, ...args: A) {
    return callCached(fn, args, directory, maxAge, this) as Promise<Awaited<R>>;
  };
  return Object.assign(cached, { clear: () => clearCached(directory, fn) });
}

/** Removes the results of all functions. */
cache.clear = (options: Pick<CacheOptions, "directory"> = {}): Promise<void> => {
  checkOptions("cache.clear", options, ["directory"]);
  return store.load().clearCached(folderOf(options.directory));
};
