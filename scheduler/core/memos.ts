import { types } from "node:util";
import { currentContext } from "./context.ts";
import { drain } from "./drain.ts";
import { valueAt } from "./quiet-reading.ts";
import type { Owned, Scope } from "./scope.ts";
import { WeakList } from "./weak-list.ts";

// A promise that is kept so that its work is done only once, as in `cache[url] ??= fetch(url)`, would keep a
// cancellation for ever. So one that fails is forgotten if its work was cancelled, in whatever words a library tells
// of that.

/** Takes the promise out of its place, if it is still there. */
type Forget = (promise: Promise<unknown>) => void;

const bags = new WeakMap<Scope, MemoBag>();

/** Nothing is added to a promise before the cancellation, since a handler would keep its failure from being reported. */
class MemoBag implements Owned {
  readonly #scope: Scope;
  readonly #forgets = new WeakMap<Promise<unknown>, Forget>();
  readonly #promises = new WeakList<Promise<unknown>>();

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.own(this);
  }

  add(promise: Promise<unknown>, forget: Forget): void {
    this.#forgets.set(promise, forget);
    this.#promises.add(promise);
  }

  stop(): void {
    bags.delete(this.#scope);
    this.#scope.release(this);
    for (const promise of this.#promises.takeAll()) {
      drain.steps++;
      const forget = (): void => this.#forgets.get(promise)!(promise);
      // The `then` of a promise's subclass may begin a lazy query.
      Promise.prototype.then.call(promise, undefined, forget).catch(() => {});
    }
  }

  abandon(): void {
    this.stop();
  }

  /** Work that has ended normally has had its answers. */
  isSpent(): boolean {
    return true;
  }
}

function keep(promise: Promise<unknown>, forget: Forget): void {
  const scope = currentContext().scope?.owner();
  if (!scope || scope.reason) return;
  const bag = bags.get(scope) ?? new MemoBag(scope);
  bags.set(scope, bag);
  bag.add(promise, forget);
}

function keepAt(promise: Promise<unknown>, holder: unknown, key: unknown, isEntry: boolean): void {
  const map = holder as Map<unknown, unknown>;
  keep(promise, () => {
    if (isEntry && map.get(key) === promise) map.delete(key);
    else if (!isEntry && valueAt([holder, key]) === promise) Reflect.deleteProperty(holder as object, key as string);
  });
}

/** The quick test first, since most memos hold numbers. */
function isPromise(value: unknown): value is Promise<unknown> {
  return typeof value === "object" && types.isPromise(value);
}

/** Stands around a value that is stored under a key. `isEntry` says that the holder is a map. */
export function memoAt(value: unknown, isEntry: boolean, toHolder: unknown[], toKey: unknown[]): unknown {
  if (isPromise(value)) keepAt(value, valueAt(toHolder), valueAt(toKey), isEntry);
  return value;
}

/** The same for a variable or a field. */
export function memo(value: unknown, forget: Forget): unknown {
  if (isPromise(value)) keep(value, forget);
  return value;
}
