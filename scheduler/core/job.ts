import { types } from "node:util";
import { AwaitGuard } from "./await-guard.ts";
import { stoppedScope } from "./cancellation.ts";
import { currentContext, runInContext, type Context } from "./context.ts";
import { isUnsettled } from "./quiet-reading.ts";
import type { Scope } from "./scope.ts";

type Fn = (...args: unknown[]) => unknown;

/** One with methods of its own, such as `cancel`, must reach the library as it is. */
function isPlainPromise(value: unknown): boolean {
  return types.isPromise(value) && value.constructor === Promise && Object.keys(value).length === 0;
}

/** The functions that one call was given. Until its promise settles, they belong to the work that made the call. */
export class Job {
  /** Unset during the call, if it gave no promise, and once that is seen to have settled. */
  promise: Promise<unknown> | undefined;
  wasCalled = false;
  isBeingHandedOver = true;
  readonly #context: Context;
  readonly #scope: Scope;
  readonly #isCleanUp: boolean;
  readonly #begun = new Set<Fn>();

  constructor(context: Context, scope: Scope) {
    this.#context = context;
    this.#scope = scope;
    this.#isCleanUp = stoppedScope(context)?.ended === false;
  }

  run(fn: Fn, self: unknown, args: unknown[]): unknown {
    this.wasCalled = true;
    const here = currentContext();
    const isAtHome = here.scope?.isWithin(this.#scope) === true && !here.echo;
    const context = isAtHome ? here : this.#context;
    const stopped = this.#isCleanUp ? undefined : stoppedScope(context);
    const isFirst = this.#begun.size === 0;
    // Asking is slow, and a library may call a function for each of a million items.
    const mustAsk = !isAtHome || stopped !== undefined;
    if (mustAsk && !isUnsettled(this.promise)) this.promise = undefined;
    if (!this.isBeingHandedOver && !this.promise) return Reflect.apply(fn, self, args);
    // Once one function of a call has run, another that has not may be its clean-up.
    if (stopped && (isFirst || this.#begun.has(fn))) throw stopped.reason;
    this.#begun.add(fn);
    return isAtHome ? this.#call(fn, self, args) : runInContext(context, () => this.#call(fn, self, args));
  }

  /** The library hears of a cancellation even if the job's own promise never would, and so gets its slot back. */
  #call(fn: Fn, self: unknown, args: unknown[]): unknown {
    const result = Reflect.apply(fn, self, args);
    return types.isAsyncFunction(fn) || !isPlainPromise(result) ? result : new AwaitGuard(-1).tail(result);
  }
}
