import { checkCount, checkDuration, checkOptions, invalid } from "./arguments.ts";
import { cancellable } from "./cancellation.ts";
import { currentContext } from "./context.ts";
import { InvalidStateError } from "./errors.ts";
import { Pending } from "./pending.ts";
import { after } from "./timers.ts";

export interface AsCompletedOptions {
  /** How many items of a generator are under way at once. The default is 10. */
  maxConcurrent?: number;
  /** Whether leaving the loop early cancels the rest. The default is true. */
  cancelUnfinished?: boolean;
}

export interface WaitOptions {
  /** Milliseconds after which the wait returns, without throwing or cancelling. */
  timeout?: number;
  returnWhen?: "all" | "first" | "firstError";
}

/**
 * A Pending that is done. Its type has no `then`, or TypeScript would take `for await` to unwrap it, which it does not.
 */
export type Completed<T> = Omit<Pending<T>, "then">;

export interface WaitResult<T> {
  done: Set<Pending<T>>;
  pending: Set<Pending<T>>;
}

function toPending<T>(item: unknown): Pending<T> {
  if (item instanceof Pending) {
    if (currentContext().scope?.isWithin(item.scope) && !item.done) {
      throw new InvalidStateError("A Pending cannot wait for itself");
    }
    item.observe();
    return item as Pending<T>;
  }
  if (typeof item === "function") throw invalid("Each item", "a Pending or a promise", item);
  const pending = new Pending<T>({ track: false });
  pending.observe();
  Promise.resolve(item).then(
    (value) => pending.settle(true, value),
    (error: unknown) => pending.settle(false, error),
  );
  return pending;
}

/** Written without a generator, because `yield` would unwrap each Pending. */
class Completions<T> implements AsyncIterableIterator<Pending<T>> {
  /** How many items there are, if that is known beforehand. */
  readonly size: number | undefined;
  readonly #source: Iterator<unknown> | AsyncIterator<unknown>;
  readonly #sourceIsAsync: boolean;
  readonly #limit: number;
  readonly #cancelUnfinished: boolean;
  readonly #unfinished = new Set<Pending<T>>();
  readonly #finished = new Set<Pending<T>>();
  readonly #waiters = new Set<() => void>();
  #pulling = false;
  #exhausted = false;
  #closed = false;
  #sourceFailure: { error: unknown } | undefined;

  constructor(items: Iterable<unknown> | AsyncIterable<unknown>, options: AsCompletedOptions) {
    const { maxConcurrent = 10, cancelUnfinished = true } = options;
    checkOptions("asCompleted", options, ["maxConcurrent", "cancelUnfinished"]);
    checkCount("maxConcurrent", maxConcurrent, 1);
    const source = Object(items) as Partial<Iterable<unknown> & AsyncIterable<unknown>>;
    const iterator = source[Symbol.asyncIterator]?.() ?? source[Symbol.iterator]?.();
    if (!iterator) throw invalid("items", "iterable", items);
    this.#source = iterator;
    this.#sourceIsAsync = Symbol.asyncIterator in source;
    // What a collection holds is running already, so holding some back would only spoil the order.
    this.size = Array.isArray(items) || items instanceof Set ? new Set(items).size : undefined;
    this.#limit = this.size === undefined ? maxConcurrent : Infinity;
    this.#cancelUnfinished = cancelUnfinished;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<Pending<T>, undefined>> {
    try {
      while (!this.#closed) {
        this.#pull();
        for (const value of this.#finished) {
          this.#finished.delete(value);
          return { done: false, value };
        }
        if (this.#sourceFailure) throw this.#sourceFailure.error;
        if (this.#exhausted && this.#unfinished.size === 0) break;
        await cancellable<void>((resolve) => (this.#waiters.add(resolve), () => this.#waiters.delete(resolve)));
      }
      return { done: true, value: undefined };
    } catch (error) {
      await this.return();
      throw error;
    }
  }

  async return(): Promise<IteratorResult<Pending<T>, undefined>> {
    if (!this.#closed) {
      this.#closed = true;
      for (const pending of this.#unfinished) this.#drop(pending);
      this.#changed();
      const closing = this.#exhausted ? undefined : this.#source.return?.();
      // A generator that is in the middle of a step closes only after it, which may be never.
      if (this.#pulling) Promise.resolve(closing).catch(() => {});
      else await closing;
    }
    return { done: true, value: undefined };
  }

  #pull(): void {
    while (!this.#exhausted && !this.#pulling && this.#unfinished.size + this.#finished.size < this.#limit) {
      const step = this.#source.next();
      if (!this.#sourceIsAsync) {
        this.#take(step as IteratorResult<unknown>);
        continue;
      }
      this.#pulling = true;
      void Promise.resolve(step)
        .then((result) => this.#takeAsync(result))
        .catch((error: unknown) => {
          this.#exhausted = true;
          this.#sourceFailure = { error };
        })
        .then(() => {
          this.#pulling = false;
          this.#changed();
        });
    }
  }

  #takeAsync(step: IteratorResult<unknown>): void {
    // An async generator awaits what it yields; a one-element array gets a running Pending past that.
    const value: unknown = step.value;
    const boxed = Array.isArray(value) && value.length === 1 && value[0] instanceof Pending;
    this.#take(boxed && !step.done ? { value: value[0] } : step);
  }

  #take(step: IteratorResult<unknown>): void {
    if (step.done) {
      this.#exhausted = true;
      return;
    }
    const pending = toPending<T>(step.value);
    if (this.#closed) return this.#drop(pending);
    this.#unfinished.add(pending);
    pending.watch(() => {
      if (this.#unfinished.delete(pending)) this.#finished.add(pending);
      this.#changed();
    });
  }

  #drop(pending: Pending): void {
    if (this.#cancelUnfinished) pending.cancel("The asCompleted loop was left");
  }

  #changed(): void {
    for (const wake of this.#waiters) wake();
  }
}

/** @internal */
export function asCompleted<T>(
  items: Iterable<unknown> | AsyncIterable<unknown>,
  options: AsCompletedOptions = {},
): AsyncIterableIterator<Pending<T>> {
  return new Completions<T>(items, options);
}

/** @internal */
export async function waitFor<T>(items: Iterable<unknown>, options: WaitOptions = {}): Promise<WaitResult<T>> {
  const { timeout, returnWhen = "all" } = options;
  checkOptions("caller.wait", options, ["timeout", "returnWhen"]);
  if (timeout !== undefined) checkDuration("timeout", timeout);
  if (!["all", "first", "firstError"].includes(returnWhen)) {
    throw invalid("returnWhen", '"all", "first" or "firstError"', returnWhen);
  }
  const all = Array.from(new Set(items), (item) => toPending<T>(item));
  let left = all.length;
  if (left > 0) {
    await cancellable<void>((resolve) => {
      const watcher = (pending: Pending): void => {
        const wentWrong = pending.failed || pending.cancelled;
        if (--left === 0 || returnWhen === "first" || (returnWhen === "firstError" && wentWrong)) resolve();
      };
      const callOff = timeout === undefined ? undefined : after(timeout, resolve);
      for (const pending of all) pending.watch(watcher);
      return () => {
        callOff?.();
        for (const pending of all) pending.unwatch(watcher);
      };
    });
  }
  return { done: new Set(all.filter((item) => item.done)), pending: new Set(all.filter((item) => !item.done)) };
}

/** Waits for Pendings without looking at them, so that a failure is still reported. @internal */
export async function allDone(items: Pending[]): Promise<void> {
  // The last is usually the last to end, and then nothing else needs watching.
  for (const pending of items.toReversed()) {
    if (pending.done) continue;
    await cancellable<void>((resolve) => {
      const watcher = (): void => resolve();
      pending.watch(watcher);
      return () => pending.unwatch(watcher);
    });
  }
}
