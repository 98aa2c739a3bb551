/// <reference types="node" preserve="true" />
/// <reference lib="esnext.disposable" preserve="true" />
import { inspect } from "node:util";
import type { ResourceLimits } from "node:worker_threads";
import { checkCount, checkDuration, checkFunction, checkLimits, checkOptions, invalid } from "./arguments.ts";
import type { Backend, BackendChoice } from "./backend.ts";
import { CallQueue, logFailure, type AnyFunction } from "./call-queue.ts";
import { childId, INLINE_TARGET, isNamed, MAIN_ID, nameOf, parentIdOf, POOL_TARGET } from "./caller-ids.ts";
import { cancellable } from "./cancellation.ts";
import {
  allDone,
  asCompleted,
  waitFor,
  type AsCompletedOptions,
  type Completed,
  type WaitOptions,
  type WaitResult,
} from "./completion.ts";
import { currentContext } from "./context.ts";
import { PendingGroup, UNWIND_LIMIT_MS, type PendingGroupOptions } from "./group.ts";
import { reportingErrors } from "./host.ts";
import { threadCallerId } from "./identity.ts";
import { cancelOnAbort, checkBackend, type MapOptions, type ScheduleOptions } from "./call-options.ts";
import { Pending, type PendingOptions } from "./pending.ts";
import { PendingList } from "./pending-list.ts";
import type { PoolControl } from "./pool-control.ts";
import { runSoon } from "./run-queue.ts";
import { originalOf } from "./stand-ins.ts";
import { startCall } from "./start-call.ts";
import { StartStopTask, type Service } from "./start-stop-task.ts";
import { atMost } from "./timers.ts";
import { upperLayers, type OtherThreads } from "./upper-layers.ts";

export interface CallerOptions {
  name: string;
  /** A protected caller stops only when forced, or with its parent. */
  protected?: boolean;
  /** Memory limits of its thread. */
  resourceLimits?: ResourceLimits;
}

const threads = (): OtherThreads => upperLayers().threads.load();
const callers = new Map<string, Caller>();

/** Schedules functions on one thread. Every thread has one, and can hold those of the others. */
export class Caller {
  readonly id: string;
  readonly name: string;
  /** Resolves when the caller begins to stop. */
  readonly stopping: Promise<void>;
  /** Resolves when the caller has stopped. */
  readonly stopped: Promise<void>;
  /** Calls made through this object that are not done. @internal */
  readonly unfinished = new PendingList();
  /** The start-stop tasks that are running on it. @internal */
  readonly tasks = new Set<StartStopTask>();
  /** Whether it is this thread's. @internal */
  readonly isLocal: boolean;
  readonly #queues = new WeakMap<AnyFunction, CallQueue>();
  #protected = false;
  #running = true;
  #started: Promise<void> | undefined;
  #markStopping!: () => void;
  #markStopped!: () => void;

  private constructor(id: string) {
    if (typeof id !== "string") throw new TypeError("Use Caller.current() or caller.get({ name }) to get a Caller");
    this.id = id;
    this.name = nameOf(id);
    this.isLocal = id === threadCallerId();
    this.stopping = new Promise((resolve) => (this.#markStopping = resolve));
    this.stopped = new Promise((resolve) => (this.#markStopped = resolve));
    callers.set(id, this);
  }

  /** The caller of this thread. */
  static current(): Caller {
    return Caller.withId(threadCallerId());
  }

  static main(): Caller {
    return Caller.withId(MAIN_ID);
  }

  static currentId(): string {
    return threadCallerId();
  }

  static getExisting(id: string = threadCallerId()): Caller | undefined {
    return callers.get(id);
  }

  /** All callers, less those that are stopping unless `runningOnly` is false. */
  static all(options: { runningOnly?: boolean } = {}): Caller[] {
    checkOptions("Caller.all", options, ["runningOnly"]);
    const { runningOnly = true } = options;
    return [...callers.values()].filter((each) => each.running || !runningOnly);
  }

  /** The Pending whose function is running. */
  static currentPending(): Pending | undefined {
    const holder = currentContext().scope?.holder;
    return holder instanceof Pending ? holder : undefined;
  }

  /** @internal */
  static withId(id: string, isProtected = false): Caller {
    const found = callers.get(id) ?? new Caller(id);
    found.#protected ||= isProtected;
    return found;
  }

  /** Resolves when its thread is up, and takes calls. */
  get started(): Promise<void> {
    this.#started ??= this.isLocal ? Promise.resolve() : threads().callerStarted(this);
    return this.#started;
  }

  get running(): boolean {
    return this.#running;
  }

  get protected(): boolean {
    return this.#protected;
  }

  get parent(): Caller | undefined {
    const id = parentIdOf(this.id);
    return id === undefined ? undefined : callers.get(id);
  }

  get children(): ReadonlySet<Caller> {
    return new Set([...callers.values()].filter(({ id }) => isNamed(id) && parentIdOf(id) === this.id));
  }

  get pool(): PoolControl {
    return threads().poolControl;
  }

  /** The child of that name, made on first use: a long-lived thread with its own state. */
  get(options: CallerOptions): Caller {
    const name: unknown = options?.name;
    if (typeof name !== "string" || name === "") throw invalid("name", "a string that is not empty", name);
    checkOptions("caller.get", options, ["name", "protected", "resourceLimits"]);
    checkLimits(options.resourceLimits);
    if (!this.#running) throw new Error(`The caller "${this.name}" has stopped, so it cannot have children`);
    const id = childId(this.id, name);
    const existing = callers.get(id);
    if (existing?.running) return existing;
    const child = new Caller(id);
    child.#protected = options.protected ?? false;
    threads().openCaller({ id, protected: child.#protected, resourceLimits: options.resourceLimits });
    return child;
  }

  /** Runs `fn` on this caller's thread, soon and in the current context. */
  callSoon<A extends unknown[], R>(fn: (...args: A) => R, ...args: A): Pending<Awaited<R>> {
    return this.#schedule(fn, args, undefined, 0);
  }

  /** Runs `fn` on this caller's thread after `ms` milliseconds. */
  callLater<A extends unknown[], R>(ms: number, fn: (...args: A) => R, ...args: A): Pending<Awaited<R>> {
    checkDuration("ms", ms);
    return this.#schedule(fn, args, undefined, ms);
  }

  /** Runs `fn` in the pool. What it refers to travels with it. */
  toThread<A extends unknown[], R>(fn: (...args: A) => R, ...args: A): Pending<Awaited<R>> {
    return this.#schedule(fn, args, { backend: "thread" }, 0);
  }

  callUsingBackend<A extends unknown[], R>(
    backend: BackendChoice,
    fn: (...args: A) => R,
    ...args: A
  ): Pending<Awaited<R>> {
    checkBackend(backend);
    return this.#schedule(fn, args, { backend }, 0);
  }

  /** Runs `fn` on each item, in the pool unless `backend` says otherwise. Gives the results in order. */
  map<T, R>(
    items: Iterable<T> | AsyncIterable<T>,
    fn: (item: T, index: number) => R,
    options: MapOptions = {},
  ): Pending<Awaited<R>[]> {
    checkOptions("caller.map", options, ["backend", "concurrency", "progress", "signal"]);
    if (options.backend !== undefined) checkBackend(options.backend);
    if (options.concurrency !== undefined) checkCount("concurrency", options.concurrency, 1);
    const pending = this.#admit<Awaited<R>[]>(fn, { ...(options.signal && { signal: options.signal }) });
    if (!pending.done) upperLayers().maps.load().startMap(pending, items, originalOf(fn), options);
    return pending;
  }

  /** The general form of the calls above. */
  scheduleCall<R>(fn: () => R): Pending<Awaited<R>>;
  scheduleCall<A extends unknown[], R>(
    fn: (...args: A) => R,
    args: Readonly<A>,
    options?: ScheduleOptions,
  ): Pending<Awaited<R>>;
  scheduleCall(fn: (...args: never) => unknown, args: unknown = [], options: ScheduleOptions = {}): Pending {
    if (!Array.isArray(args)) throw invalid("args", "an array", args);
    checkOptions("scheduleCall", options, ["metadata", "track", "signal", "transfer", "backend"]);
    if (options.backend !== undefined) checkBackend(options.backend);
    return this.#schedule(fn as AnyFunction, Array.from<unknown>(args), options, 0);
  }

  /** The cheapest call: in order with the others, with no Pending. An error is logged. */
  callDirect<A extends unknown[]>(fn: (...args: A) => unknown, ...args: A): void {
    const what = "Error in callDirect";
    checkFunction("fn", fn);
    if (!this.isLocal) logFailure(this.#schedule(fn, args, { track: false }, 0), what);
    else if (this.#running) runSoon(() => reportingErrors(what, () => fn(...args)));
  }

  /** Adds a call to the queue of `fn`. Its calls run one at a time, in order; errors are logged. */
  queueCall<A extends unknown[]>(fn: (...args: A) => unknown, ...args: A): void {
    checkFunction("fn", fn);
    if (!this.#running) return;
    const pending = this.#register(new Pending({ track: false }));
    this.#queues.set(fn, this.#openQueue(fn) ?? this.#createQueue());
    this.#queues.get(fn)?.add({ fn, args, pending });
  }

  /** The Pending that stands for the queue of `fn` while that is open. */
  queueGet(fn: (...args: never[]) => unknown): Pending<never> | undefined {
    return this.#openQueue(fn)?.pending;
  }

  /** Cancels the running and the waiting calls in the queue of `fn`. */
  queueClose(fn: (...args: never[]) => unknown): void {
    this.queueGet(fn)?.cancel("The queue was closed");
  }

  /** Gives Pendings as they finish. A generator is pulled only as fast as its items finish. */
  asCompleted<T>(items: Iterable<T>, options?: AsCompletedOptions): AsyncIterableIterator<Completed<Awaited<T>>>;
  asCompleted<T>(
    items: AsyncIterable<T | [Pending<T>]>,
    options?: AsCompletedOptions,
  ): AsyncIterableIterator<Completed<T>>;
  asCompleted(items: Iterable<unknown> | AsyncIterable<unknown>, options?: AsCompletedOptions): unknown {
    return asCompleted(items, options);
  }

  /** Waits for all of `items`, the first, or the first that goes wrong. */
  wait<T>(items: Iterable<T>, options?: WaitOptions): Promise<WaitResult<Awaited<T>>> {
    return waitFor(items, options);
  }

  createPendingGroup(options?: PendingGroupOptions): PendingGroup {
    return new PendingGroup(options);
  }

  /** A service on this caller's thread, which runs from `start()` until `stop()`, or until the caller stops. */
  createStartStopTask<A extends unknown[], R>(fn: Service<A, R>, ...args: A): StartStopTask<Awaited<R>> {
    checkFunction("fn", fn);
    return new StartStopTask(this, originalOf(fn), args);
  }

  /** Resolves when all that was scheduled on this caller and its children is done, awaited or not. */
  async drain(): Promise<void> {
    do {
      await allDone(this.#others());
      if (!this.isLocal && this.#running) await threads().drainCaller(this);
      for (const child of this.children) await child.drain();
      await cancellable<void>((resolve) => (runSoon(resolve), () => {}));
    } while (this.#others().length > 0);
  }

  /** Stops the children, cancels the work and ends the thread. A protected caller needs `force`. */
  async stop(options: { force?: boolean } = {}): Promise<void> {
    checkOptions("stop", options, ["force"]);
    if (this.#protected && !options.force) return;
    if (this.#running) {
      this.#running = false;
      this.#markStopping();
      const tasks = [...this.tasks].map((task) => task.stop());
      if (tasks.length > 0) await atMost(UNWIND_LIMIT_MS, Promise.allSettled(tasks));
      const children = [...this.children].map((child) => child.stop({ force: true }));
      if (children.length > 0) await Promise.all(children);
      await this.cancelAll();
      await threads().closeCaller(this);
      this.markClosed();
    }
    await this.stopped;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  /** Cancels the calls made through this object, and waits for them to unwind. @internal */
  async cancelAll(): Promise<void> {
    const unwinding = this.#others().map((pending) => pending.settled());
    for (const pending of this.unfinished.toArray()) {
      if (!pending.scope.isRequest) pending.cancel(`The caller "${this.name}" was stopped`);
    }
    await atMost(UNWIND_LIMIT_MS, Promise.all(unwinding));
  }

  /** @internal */
  markClosed(): void {
    this.#running = false;
    if (callers.get(this.id) === this && !this.isLocal && this.id !== MAIN_ID) callers.delete(this.id);
    this.#markStopping();
    this.#markStopped();
  }

  /** Runs a request of the host's. It is no part of `drain` or `stop`, which a request may itself call. @internal */
  serve<T>(work: () => T, metadata: Record<string, unknown>): Pending<Awaited<T>> {
    const pending = this.#register(new Pending<Awaited<T>>({ metadata }));
    pending.scope.isRequest = true;
    this.#start(pending, work, [], undefined, 0);
    return pending;
  }

  /** @internal */
  [inspect.custom](): string {
    return `Caller { id: ${inspect(this.id)}, running: ${this.#running} }`;
  }

  /** The unfinished calls that the running code can wait for: not the ones it is part of. */
  #others(): Pending[] {
    const own = currentContext().scope;
    return this.unfinished.toArray().filter(({ scope }) => !scope.isRequest && !own?.isWithin(scope));
  }

  #openQueue(fn: AnyFunction): CallQueue | undefined {
    const queue = this.#queues.get(fn);
    if (!this.#running) queue?.pending.cancel();
    return queue?.pending.done ? undefined : queue;
  }

  /** Apart from `queueCall`, whose closures would hold the function. */
  #createQueue(): CallQueue {
    return new CallQueue(({ pending, fn, args }) => this.#start(pending, fn, args, undefined, 0));
  }

  #register<P extends Pending>(pending: P): P {
    if (!pending.done) this.unfinished.add(pending);
    return pending;
  }

  /** The Pending of a new call. It is done already if the call is not to be made. */
  #admit<T>(fn: AnyFunction, options: ScheduleOptions | undefined): Pending<T> {
    checkFunction("fn", fn);
    const pending = this.#register(
      new Pending<T>(options && ({ metadata: options.metadata, track: options.track } as PendingOptions)),
    );
    pending.functionName = fn.name;
    if (!this.#running) pending.cancel(`The caller "${this.name}" has stopped`);
    if (options?.signal) cancelOnAbort(pending, options.signal);
    return pending;
  }

  #schedule<T>(fn: AnyFunction, args: unknown[], options: ScheduleOptions | undefined, delay: number): Pending<T> {
    const pending = this.#admit<T>(fn, options);
    if (!pending.done) this.#start(pending, fn, args, options, delay);
    return pending;
  }

  #start(pending: Pending, given: AnyFunction, args: unknown[], options: ScheduleOptions | undefined, delay: number) {
    // From here on it runs for its own Pending, whoever handed it over.
    const fn = originalOf(given);
    const backend = options?.backend;
    if (backend !== undefined && typeof backend !== "string") return sendToBackend(pending, backend, fn, args);
    if (backend !== undefined || !this.isLocal) {
      const target = backend === "thread" ? POOL_TARGET : backend === "inline" ? INLINE_TARGET : this.id;
      return threads().send(pending, { target, fn, args, delay, transfer: options?.transfer });
    }
    startCall(pending, fn, args, delay);
  }
}

function sendToBackend(pending: Pending, backend: Backend, fn: AnyFunction, args: unknown[]): void {
  try {
    upperLayers().processes.load().sendToBackend(pending, backend, fn, args);
  } catch (error) {
    pending.settle(false, error);
  }
}

/** The caller of the current thread. */
export const caller: Caller = Caller.current();
