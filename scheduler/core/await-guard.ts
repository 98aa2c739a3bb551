import { types } from "node:util";
import { pollAlarm } from "./alarm.ts";
import { locate, watchedScope } from "./cancellation.ts";
import { GUARDED_MARK } from "./compiled-code.ts";
import { currentContext, enterCleanUp } from "./context.ts";
import { isCancellation } from "./errors.ts";
import type { Owned, Scope, Suspension } from "./scope.ts";

const guardedFunctions = new WeakMap<object, boolean>();
let calls = 0;

function isGuarded(callee: unknown): boolean {
  if (typeof callee !== "function") return false;
  let guarded = guardedFunctions.get(callee);
  if (guarded === undefined) {
    const source = Function.prototype.toString.call(callee);
    guarded = /^async[\s(*]/.test(source) && source.includes(GUARDED_MARK);
    guardedFunctions.set(callee, guarded);
  }
  return guarded;
}

/** Reads a method again without running a getter or a trap a second time. */
function methodOf(holder: unknown, key: string): unknown {
  for (let link = holder; link && !types.isProxy(link); link = Object.getPrototypeOf(link)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, key);
    if (descriptor) return descriptor.value;
  }
  return undefined;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  const isObject = (typeof value === "object" && value !== null) || typeof value === "function";
  return isObject && typeof (value as { then?: unknown }).then === "function";
}

function never(): Promise<never> {
  return new Promise(() => {});
}

/**
 * Makes the awaits of one call of an async function cancellable. A compiler turns `await x` into
 * `guard.leave(await guard.enter(x))`.
 */
export class AwaitGuard implements Owned, Suspension {
  readonly order = ++calls;
  readonly site: number;
  cleaningUp = false;
  readonly #followsCaller: boolean;
  readonly #bornCancelled: boolean;
  #scope: Scope | undefined;
  /** The scope whose cancellation ends the present await. */
  #watched: Scope | undefined;
  #owner: Scope | undefined;
  #resolve: ((value: unknown) => void) | undefined;

  /** A generator `followsCaller`: it runs in the context of whoever asks for its next value. */
  constructor(site: number, followsCaller = false, context = currentContext()) {
    this.site = site;
    this.#followsCaller = followsCaller;
    this.#scope = context.scope?.owner();
    this.#bornCancelled = this.#scope?.reason !== undefined;
  }

  /**
   * Begins a call. A cancelled scope lets functions begin, as they may be clean-up. But a queue such as p-limit
   * answers each interrupted call with another of the same callback, and that is refused. A function with a name is
   * not: a library may be calling it to roll back.
   */
  static begin(site: number, followsCaller?: boolean): AwaitGuard {
    const context = currentContext();
    const scope = watchedScope(context);
    if (scope?.reason && scope.interruptedSites?.has(site) && !context.isCleanUp) throw scope.reason;
    return new AwaitGuard(site, followsCaller, context);
  }

  /** Stands at the start of each `catch` and `finally` block. */
  cleanUp(): void {
    if (this.#scope?.reason ?? this.#scope?.owner()?.reason) enterCleanUp();
  }

  /**
   * `value` was made by `callee`, or by its method `key`. If that function is guarded itself, cancellation comes up
   * through its promise, and the await can stay as cheap as it is.
   */
  enter(value: unknown, callee?: unknown, key?: string): unknown {
    if (this.#followsCaller) this.#scope = currentContext().scope?.owner();
    const scope = this.#scope;
    if (scope === undefined) return value;
    if (scope.abandoned) return never();
    const owner = scope.owner();
    this.#watched = owner;
    if (owner === undefined) return value;
    if (owner.reason) {
      this.#watched = undefined;
      if (!owner.delivered && !this.#bornCancelled) throw this.#deliver(owner, owner.reason);
    }
    return isThenable(value) && !isGuarded(key === undefined ? callee : methodOf(callee, key))
      ? this.#suspend(value, owner)
      : value;
  }

  leave(value: unknown): unknown {
    pollAlarm();
    if (this.#owner) this.#resume();
    const watched = this.#watched;
    if (watched !== undefined) {
      const scope = watched.reason ? watched : watched.owner();
      if (scope?.reason) throw this.#deliver(scope, scope.reason);
    }
    return value;
  }

  /** For `return value`, which waits for a promise without an await. */
  tail(value: unknown): unknown {
    if (!this.#scope?.owner() || !isThenable(value)) return value;
    const guard = new AwaitGuard(this.site);
    return (async () => guard.leave(await guard.enter(value)))();
  }

  /** For `for await (... of source)`. */
  each(source: AsyncIterable<unknown> | Iterable<unknown>): unknown {
    const usable = source as Partial<AsyncIterable<unknown> & Iterable<unknown>> | null | undefined;
    if (!usable?.[Symbol.asyncIterator] && !usable?.[Symbol.iterator]) return source;
    const iterator = usable[Symbol.asyncIterator]?.() ?? awaitEach(source);
    const step = async (result: unknown): Promise<unknown> => this.leave(await this.enter(result));
    const closeQuietly = (): void => void Promise.resolve(iterator.return?.()).catch(() => {});
    const guarded = {
      [Symbol.asyncIterator]: () => guarded,
      next: async (): Promise<unknown> => {
        try {
          return this.leave(await this.enter(iterator.next()));
        } catch (error) {
          // A loop does not close an iterator whose step failed, but this one did not fail.
          if (isCancellation(error)) closeQuietly();
          throw error;
        }
      },
      return: () => step(iterator.return ? iterator.return() : { done: true }),
    };
    return guarded;
  }

  stop(): void {
    this.#owner?.owner()?.wakeInTurn(this);
  }

  wake(): void {
    // Resolved, not rejected: `leave` then throws from inside the function, which gives the error its stack.
    if (!this.cleaningUp) this.#resume()?.(undefined);
  }

  abandon(): void {
    this.#resume()?.(never());
  }

  #suspend(value: PromiseLike<unknown>, owner: Scope): Promise<unknown> {
    this.#owner = owner;
    this.cleaningUp = owner.reason !== undefined;
    owner.own(this);
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      // V8 follows a bare `resolve` when it builds async stack traces.
      Promise.resolve(value).then(resolve, (error: unknown) => {
        if (this.#resolve !== resolve) return;
        this.#resume();
        if (this.#watched?.reason && isCancellation(error)) resolve(undefined);
        else reject(error);
      });
    });
  }

  #resume(): ((value: unknown) => void) | undefined {
    const resolve = this.#resolve;
    this.#owner?.release(this);
    this.#owner = this.#resolve = undefined;
    return resolve;
  }

  #deliver(scope: Scope, reason: Error): Error {
    scope.delivered = true;
    if (this.site % 2 === 1) (scope.interruptedSites ??= new Set()).add(this.site);
    this.#watched = undefined;
    return locate(reason);
  }
}

async function* awaitEach(source: AsyncIterable<unknown> | Iterable<unknown>): AsyncGenerator {
  for await (const item of source) yield item;
}
