import { types } from "node:util";
import { currentContext } from "./context.ts";
import { drain } from "./drain.ts";
import { markAsCancellation } from "./errors.ts";
import { Pending } from "./pending.ts";
import { isUnsettled, memberOf } from "./quiet-reading.ts";
import type { Owned, Scope } from "./scope.ts";

// Some libraries give a promise with a `cancel` method, as for a query or a task that waits in their own queue. It
// belongs to the work that first got it from a call, and is cancelled with that.

interface Cancellable extends PromiseLike<unknown> {
  cancel(): unknown;
}

const known = new WeakSet<object>();
const bags = new WeakMap<Scope, ResultBag>();

function isCancellable(value: unknown): value is Cancellable {
  // The quick test first: this is asked at many awaits.
  const mayBe = typeof value === "object" && value !== null && !types.isProxy(value) && "cancel" in value;
  // A Pending has a scope of its own, which may have left this one.
  if (!mayBe || value instanceof Pending) return false;
  return typeof memberOf(value, "cancel") === "function" && typeof memberOf(value, "then") === "function";
}

/** The library fails it in its own words. */
function excuse(error: unknown): void {
  if (error instanceof Error) markAsCancellation(error);
}

function cancel(result: Cancellable): void {
  drain.steps++;
  if (!types.isPromise(result)) result.then(undefined, excuse);
  // Its own `then` would begin a lazy query.
  else if (isUnsettled(result)) void Promise.prototype.then.call(result, undefined, excuse);
  else return;
  new Promise((resolve) => resolve(result.cancel())).catch(() => {});
}

/** Weak, since nothing tells when a result has settled without changing what it does. One that waits is in a queue. */
class ResultBag implements Owned {
  readonly #scope: Scope;
  #results: WeakRef<Cancellable>[] = [];
  #sweepAt = 64;

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.own(this);
  }

  add(result: Cancellable): void {
    this.#results.push(new WeakRef(result));
    if (this.#results.length < this.#sweepAt) return;
    this.#results = this.#results.filter((each) => each.deref() !== undefined);
    this.#sweepAt = 64 + this.#results.length * 2;
  }

  stop(): void {
    bags.delete(this.#scope);
    this.#scope.release(this);
    // From the back, or cancelling one that runs would begin the next.
    for (const result of this.#alive().reverse()) cancel(result);
    this.#results = [];
  }

  abandon(): void {
    this.stop();
  }

  isSpent(): boolean {
    return this.#alive().every((result) => types.isPromise(result) && !isUnsettled(result));
  }

  #alive(): Cancellable[] {
    return this.#results.flatMap((each) => each.deref() ?? []);
  }
}

/** Stands around a call whose result may be such a promise. */
export function ownResult<Value>(value: Value): Value {
  if (!isCancellable(value) || known.has(value)) return value;
  known.add(value);
  const scope = currentContext().scope?.owner();
  // That of a clean-up is let finish.
  if (!scope || scope.reason) return value;
  const bag = bags.get(scope) ?? new ResultBag(scope);
  bags.set(scope, bag);
  bag.add(value);
  return value;
}
