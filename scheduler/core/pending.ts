import { AsyncResource } from "node:async_hooks";
import { inspect, type InspectOptions } from "node:util";
import { checkDuration, checkFunction, checkOptions } from "./arguments.ts";
import { currentContext, runInContext, type Context } from "./context.ts";
import { InvalidStateError, PendingCancelled, TimeoutError } from "./errors.ts";
import { host, reportingErrors } from "./host.ts";
import type { PendingList } from "./pending-list.ts";
import { RESOLVED } from "./run-queue.ts";
import { Scope, type ScopeHolder } from "./scope.ts";
import { atMost, setImmediate } from "./timers.ts";
import { observedLate, reportUnobserved } from "./unobserved.ts";
import { blockForPending, waitForPending, type PendingWaitOptions } from "./waiting.ts";
import { warnOnce } from "./warnings.ts";

export interface PendingOptions {
  /** Anything worth knowing about the work. `name` labels it in listings. */
  metadata?: Record<string, unknown>;
  /** False keeps it out of groups and managers, and out of the scope of the Pending that makes it. */
  track?: boolean;
}

type Watcher = (pending: Pending) => void;

/** The outcome of work that may not have ended yet. It can be awaited, read and cancelled. */
export class Pending<T = unknown> implements PromiseLike<T> {
  /** @internal */
  readonly scope: Scope;
  /** Set while the work is on another thread: runs a blocking wait such that the work can go on. @internal */
  whileBlocked: ((wait: () => boolean) => boolean) | undefined;
  /** For listings. @internal */
  functionName = "";
  /** The caller or pool that it was sent to. @internal */
  target: string | undefined;
  /** A list that it leaves when done. Cheaper than a watcher, and nearly every Pending has one. @internal */
  listedIn: PendingList | undefined;
  /** @internal */
  listedAfter: Pending | undefined;
  /** @internal */
  listedBefore: Pending | undefined;
  #metadata: Record<string, unknown> | undefined;
  #state: "pending" | "fulfilled" | "failed" | "cancelled" = "pending";
  #value: unknown;
  #running = false;
  #observed = false;
  #messages: string[] | undefined;
  #canceller: ((message: string) => void) | undefined;
  #watchers: Watcher[] | undefined;
  #callbacks: [callback: unknown, watcher: Watcher][] | undefined;
  #promise: Promise<T> | undefined;
  #resolve: ((value: never) => void) | undefined;
  #reject: ((error: unknown) => void) | undefined;

  constructor(options?: PendingOptions) {
    const context = currentContext();
    if (options) checkOptions("A Pending", options, ["metadata", "track"]);
    const tracked = options?.track !== false;
    this.#metadata = options?.metadata;
    this.scope = new Scope(this as ScopeHolder, tracked ? context.scope : context.scope?.request());
    if (tracked) for (const tracker of context.trackers) tracker.track(this, context);
  }

  get done(): boolean {
    return this.#state !== "pending";
  }

  /** True from the moment of cancellation, which may be before `done`. */
  get cancelled(): boolean {
    return this.scope.reason !== undefined;
  }

  get metadata(): Record<string, unknown> {
    return (this.#metadata ??= {});
  }

  /** Fires on cancellation. */
  get signal(): AbortSignal {
    return this.scope.signal;
  }

  /** The value. Throws the failure, `PendingCancelled`, or `InvalidStateError` if it is not done. */
  result(): T {
    this.exception();
    if (this.#state === "failed") throw this.#value;
    return this.#value as T;
  }

  /** What the work threw, or undefined. Throws `PendingCancelled`, or `InvalidStateError` if it is not done. */
  exception(): unknown {
    if (this.cancelled) throw this.#cancellation();
    if (!this.done) throw new InvalidStateError("The Pending is not done yet: await it first");
    this.observe();
    return this.#state === "failed" ? this.#value : undefined;
  }

  /** Cancels the work and all it started. Returns whether the Pending is now cancelled. */
  cancel(message?: string): boolean {
    if (this.done) return this.cancelled;
    if (!this.cancelled) this.scope.cancel(new PendingCancelled(message));
    else if (message) this.#messages?.push(message);
    return true;
  }

  /** Cancels, and resolves when the work has unwound. Throws `TimeoutError` if that takes longer than `timeout`. */
  async cancelWait(message?: string, options: { timeout?: number } = {}): Promise<void> {
    const { timeout } = options;
    checkOptions("cancelWait", options, ["timeout"]);
    if (Object.hasOwn(Object(message) as object, "timeout"))
      warnOnce(
        "cancelWait takes a message first, and ignores options there. Write cancelWait(undefined, { timeout }).",
      );
    if (timeout !== undefined) checkDuration("timeout", timeout);
    this.cancel(message);
    await (timeout === undefined ? this.settled() : atMost(timeout, this.settled()));
    if (!this.done) throw new TimeoutError(`The Pending had not unwound within ${timeout} ms`);
  }

  setResult(value: T): void {
    this.#settleByHand("fulfilled", value);
  }

  setException(error: unknown): void {
    this.#settleByHand("failed", error);
  }

  /** Has `canceller` called on cancellation. The Pending is then done when a result or exception is set. */
  setCanceller(canceller: (message: string) => void): void {
    checkFunction("canceller", canceller);
    if (this.done) return;
    this.#canceller = canceller;
    if (this.scope.reason) this.#callCanceller(this.scope.reason);
  }

  /** Callbacks run in the order they were added, and at once if the Pending is done. */
  addDoneCallback(callback: (pending: this) => unknown): void {
    checkFunction("callback", callback);
    const watcher = AsyncResource.bind(() => reportingErrors("Error in a done callback", () => callback(this)));
    if (!this.done) (this.#callbacks ??= []).push([callback, watcher]);
    this.watch(watcher);
  }

  /** Returns how many times the callback was removed. */
  removeDoneCallback(callback: (pending: this) => unknown): number {
    const entries = this.#callbacks ?? [];
    this.#callbacks = entries.filter(([added]) => added !== callback);
    for (const [added, watcher] of entries) if (added === callback) this.unwatch(watcher);
    return entries.length - this.#callbacks.length;
  }

  /** Waits for the result. A timeout, or the waiter's cancellation, cancels this Pending unless `protect`. */
  wait(options?: PendingWaitOptions & { result?: true }): Promise<T>;
  wait(options: PendingWaitOptions): Promise<T | undefined>;
  wait(options: PendingWaitOptions = {}): Promise<T | undefined> {
    return waitForPending(this, options);
  }

  /** Like `wait`, but blocks this thread. Only for work on another thread. */
  waitSync(options?: PendingWaitOptions & { result?: true }): T;
  waitSync(options: PendingWaitOptions): T | undefined;
  waitSync(options: PendingWaitOptions = {}): T | undefined {
    return blockForPending(this, options);
  }

  // oxlint-disable-next-line no-thenable -- being awaitable is the point
  then<A = T, B = never>(
    onResult?: ((value: T) => A | PromiseLike<A>) | null,
    // oxlint-disable-next-line no-explicit-any -- as in Promise, so that handlers need no cast
    onError?: ((error: any) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.observe();
    // One promise in place of two: promises are most of the cost of awaiting a short call.
    if (this.#state === "fulfilled" && !this.#promise && typeof onResult === "function") {
      return RESOLVED.then(() => onResult(this.#value as T));
    }
    this.#promise ??= new Promise<T>((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
      if (this.done) this.#settlePromise();
    });
    return this.#promise.then(onResult, onError);
  }

  // oxlint-disable-next-line no-explicit-any -- as in Promise
  catch<B = never>(onError?: ((error: any) => B | PromiseLike<B>) | null): Promise<T | B> {
    return this.then(undefined, onError);
  }

  finally(onDone?: (() => void) | null): Promise<T> {
    return this.then().finally(onDone);
  }

  /** @internal */
  [inspect.custom](depth: number, options: InspectOptions): string {
    const name = typeof this.#metadata?.name === "string" ? ` ${this.#metadata.name}` : "";
    const value = (): string => inspect(this.#value, { ...options, depth: depth - 1 });
    if (this.cancelled) return `Pending${name} { <${this.done ? "cancelled" : "cancelling"}> }`;
    if (!this.done) return `Pending${name} { <running> }`;
    return `Pending${name} { ${this.#state === "failed" ? "<failed> " : ""}${value()} }`;
  }

  /** @internal */
  get failed(): boolean {
    return this.#state === "failed";
  }

  /** What it gave or threw, without that counting as a look at it. @internal */
  outcome(): { ok: boolean; value: unknown } {
    return { ok: this.#state === "fulfilled", value: this.cancelled ? this.#cancellation() : this.#value };
  }

  /** Notes that someone takes care of a failure. @internal */
  observe(): void {
    if (!this.#observed && this.failed) observedLate(this);
    this.#observed = true;
  }

  /** For a waiter that has given up, and leaves the work running. @internal */
  stopObserving(): void {
    this.#observed = this.#promise !== undefined;
  }

  /** A done callback for the scheduler's own use: no context, and it must not throw. @internal */
  watch(watcher: Watcher): void {
    if (this.done) watcher(this);
    else if (this.#watchers) this.#watchers.push(watcher);
    else this.#watchers = [watcher];
  }

  /** @internal */
  unwatch(watcher: Watcher): void {
    const index = this.#watchers?.lastIndexOf(watcher) ?? -1;
    if (index >= 0) this.#watchers?.splice(index, 1);
  }

  /** @internal */
  settled(): Promise<void> {
    return new Promise((resolve) => this.watch(() => resolve()));
  }

  /** Runs `work` as this Pending's body, unless it was cancelled first. @internal */
  run(work: (...args: never[]) => unknown, around: Context, args: unknown[] = []): void {
    if (this.done) return;
    this.#running = true;
    const { trackers, carried, poolDepth, job } = around;
    runInContext({ scope: this.scope, trackers, carried, poolDepth, job }, () => this.#call(work, args));
  }

  #call(work: (...args: never[]) => unknown, args: unknown[]): void {
    try {
      const value = work(...(args as never[]));
      if (typeof (value as PromiseLike<unknown> | undefined)?.then !== "function") return this.settle(true, value);
      Promise.resolve(value).then(
        (result) => this.settle(true, result),
        (error: unknown) => this.settle(false, error),
      );
    } catch (error) {
      this.settle(false, error);
    }
  }

  /** The body is over. A cancelled Pending still waits for what the body started. @internal */
  settle(ok: boolean, value: unknown): void {
    if (this.done) return;
    this.#running = false;
    this.#canceller = undefined;
    if (!this.cancelled) this.#finish(ok ? "fulfilled" : "failed", value);
    else if (this.scope.quiet) this.#finish("cancelled", undefined);
  }

  /** @internal */
  scopeCancelled(reason: Error): void {
    this.#messages = reason.message ? [reason.message] : [];
    if (this.#canceller) this.#callCanceller(reason);
    else if (!this.#running) this.settle(false, reason);
  }

  /** @internal */
  scopeQuiet(): void {
    if (this.#canceller) return;
    // Where awaits are guarded, a quiet scope has nothing left that could settle the body's promise.
    const bodyIsOver = !this.#running || this.scope.bodyLost || (host.guardsAwaits && !this.scope.deliveredUnguarded);
    if (bodyIsOver) this.#finish("cancelled", undefined);
  }

  /** @internal */
  scopeAbandoned(): void {
    if (this.#canceller && !this.#messages) this.#callCanceller(this.scope.reason!);
    this.#finish("cancelled", undefined);
  }

  #settlePromise(): void {
    if (this.#state === "fulfilled") this.#resolve?.(this.#value as never);
    else this.#reject?.(this.cancelled ? this.#cancellation() : this.#value);
    this.#resolve = this.#reject = undefined;
  }

  #callCanceller(reason: Error): void {
    reportingErrors("Error in a canceller", () => this.#canceller?.(reason.message));
  }

  #cancellation(): PendingCancelled {
    return new PendingCancelled(this.#messages?.join("\n") || "The Pending was cancelled");
  }

  #settleByHand(state: "fulfilled" | "failed", value: unknown): void {
    if (this.done && !this.cancelled) throw new InvalidStateError("The Pending is already done");
    this.settle(state === "fulfilled", value);
  }

  #finish(state: "fulfilled" | "failed" | "cancelled", value: unknown): void {
    if (this.done) return;
    const watchers = this.#watchers;
    this.#state = state;
    this.#value = value;
    this.#watchers = this.#callbacks = this.#canceller = this.whileBlocked = undefined;
    this.listedIn?.delete(this);
    this.scope.end();
    this.#settlePromise();
    if (watchers) for (const watcher of watchers) watcher(this);
    if (state === "failed" && !this.#observed) setImmediate(() => this.#observed || reportUnobserved(this, value));
  }
}
