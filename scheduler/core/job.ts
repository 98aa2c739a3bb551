import { types } from "node:util";
import { AwaitGuard } from "./await-guard.ts";
import { stoppedScope } from "./cancellation.ts";
import { siteOf } from "./compiled-code.ts";
import { currentContext, runInContext, type Context } from "./context.ts";
import { noteRefusal, refuseInTurn } from "./drain.ts";
import type { Heir, JobLine } from "./job-heirs.ts";
import { isPlainPromise, isUnsettled, stateOf } from "./quiet-reading.ts";
import type { Scope } from "./scope.ts";
import { keepAlertWhile } from "./tick.ts";
import { noteLiveJob, noteRefusedJob } from "./wasted-turns.ts";

type Fn = (...args: unknown[]) => unknown;

export function isPlainAsync(fn: Fn): boolean {
  return types.isAsyncFunction(fn) && !types.isGeneratorFunction(fn);
}

function sitesOfHooks(options: unknown): number[] {
  if (typeof options !== "object" || options === null || types.isProxy(options)) return [];
  if (Object.getPrototypeOf(options) !== Object.prototype) return [];
  const members = Object.values(Object.getOwnPropertyDescriptors(options)).map(({ value }): unknown => value);
  return members.flatMap((member) => (typeof member === "function" ? (siteOf(member) ?? []) : []));
}

/** The functions that one call was given. Until its promise settles, they belong to the work that made the call. */
export class Job {
  /** Unset during the call, if it gave no promise, and once that is seen to have settled. */
  promise: Promise<unknown> | undefined;
  wasCalled = false;
  isBeingHandedOver = true;
  /** The promise of a list fails with its first job, and the others are still in the queue. */
  isOneOfList = false;
  /** Set if the call gave a library's own kind of promise. That cannot be looked into, so only a first call counts. */
  gaveThenable = false;
  /** What was called, if that is a package's. The user's own function may use any method of what a job returns. */
  library: Fn | undefined;
  /** The call's other arguments, which may hold hooks such as `onRetry`. */
  options: unknown[] = [];
  /** Set if its turn may go to another job. */
  line: JobLine | undefined;
  readonly #context: Context;
  readonly #scope: Scope;
  readonly #isCleanUp: boolean;
  readonly #begun = new Set<Fn>();
  /** Whether its latest call returned a promise. Before the first, that is likely. */
  #givesPromise: boolean | undefined;
  /** Set once it has run in another's turn. */
  #spentBy: Error | undefined;

  constructor(context: Context, scope: Scope) {
    this.#context = context;
    this.#scope = scope;
    this.#isCleanUp = stoppedScope(context)?.ended === false;
  }

  get owner(): Scope | undefined {
    return this.#scope.owner();
  }

  /** Set once the work that handed it over is cancelled. */
  get refusal(): Error | undefined {
    return this.#isCleanUp ? undefined : stoppedScope(this.#context)?.reason;
  }

  asHeir(fn: Fn): Heir {
    return {
      isWaiting: () => !this.wasCalled && !this.refusal,
      run: (self, args, reason) => {
        this.#spentBy = reason;
        return runInContext(this.#context, () => this.#call(fn, self, args));
      },
    };
  }

  run(fn: Fn, self: unknown, args: unknown[]): unknown {
    if (this.#spentBy) return this.#passTurn(self, args, this.#spentBy) ?? this.#wasteTurn(this.#spentBy);
    const here = currentContext();
    const isAtHome = here.scope?.isWithin(this.#scope) === true && !here.echo;
    const context = isAtHome ? here : this.#context;
    const stopped = this.#isCleanUp ? undefined : stoppedScope(context);
    const isFirst = this.#begun.size === 0;
    // Asking is slow, and a library may call a function for each of a million items.
    const mustAsk = !isAtHome || stopped !== undefined;
    if (mustAsk && this.#isOver(stopped !== undefined && this.#begun.has(fn))) this.promise = undefined;
    const isHeld = this.isBeingHandedOver || this.promise !== undefined || this.#isHeldByThenable(fn, here);
    if (!isHeld) return Reflect.apply(fn, self, args);
    const passed = stopped && this.#passTurn(self, args, stopped.reason!);
    if (passed) return passed;
    if (!this.wasCalled && !this.isBeingHandedOver) (stopped ? noteRefusedJob : noteLiveJob)();
    this.wasCalled = true;
    // Once one function of a call has run, another that has not may be its clean-up.
    if (stopped && (isFirst || this.#begun.has(fn))) return this.#refuse(fn, stopped.reason!);
    this.#begun.add(fn);
    return isAtHome ? this.#call(fn, self, args) : runInContext(context, () => this.#call(fn, self, args));
  }

  #passTurn(self: unknown, args: unknown[], reason: Error): Promise<never> | undefined {
    const passed = this.wasCalled || !this.promise ? undefined : this.line?.pass(this.promise, self, args, reason);
    if (!passed) return undefined;
    this.wasCalled = true;
    noteLiveJob();
    return passed;
  }

  #wasteTurn(reason: Error): Promise<never> {
    noteRefusedJob();
    return refuseInTurn(reason);
  }

  /** A query builder is thenable too. It calls its plain functions when it is awaited, perhaps by a later cell. */
  #isHeldByThenable(fn: Fn, { scope }: Context): boolean {
    const isUsedByOther = scope !== undefined && !scope.ended && !scope.reason && !scope.isWithin(this.#scope);
    return this.gaveThenable && !this.wasCalled && (isPlainAsync(fn) || !isUsedByOther);
  }

  /** A call that maps many items fails with the first, while the others still wait. */
  #isOver(isStaleRepeat: boolean): boolean {
    const state = this.promise && stateOf(this.promise);
    return state === "fulfilled" || (state === "rejected" && !isStaleRepeat && (!this.isOneOfList || this.wasCalled));
  }

  /** A queue that does `job().finally(next)` survives a rejection, but not a throw. */
  #refuse(fn: Fn, reason: Error): Promise<never> {
    if (this.#begun.has(fn)) this.#refuseHooks();
    const isAwaited = isPlainAsync(fn) || this.#givesPromise !== false;
    // A library that calls it again may not be looking at the result.
    this.#givesPromise ??= false;
    if (isAwaited) return refuseInTurn(reason);
    noteRefusal();
    throw reason;
  }

  /** They have had their turn to clean up if the library is trying again, which it may do for ever. */
  #refuseHooks(): void {
    const { promise } = this;
    const stopped = stoppedScope(this.#context);
    if (!promise || !stopped?.ended) return;
    const sites = this.options.splice(0).flatMap(sitesOfHooks);
    for (const site of sites) (stopped.handedSites ??= new Map()).set(site, promise);
    if (sites.length > 0) keepAlertWhile(() => isUnsettled(promise));
  }

  /** The library hears of a cancellation even if the job's own promise never would, and so gets its slot back. */
  #call(fn: Fn, self: unknown, args: unknown[]): unknown {
    const result = Reflect.apply(fn, self, args);
    this.#givesPromise = types.isPromise(result);
    if (types.isAsyncFunction(fn) || !types.isPromise(result)) return result;
    return isPlainPromise(result) || this.#onlyAwaits(result) ? new AwaitGuard(-1).tail(result) : result;
  }

  /** Whether the library can neither cancel the promise nor return it to its caller. */
  #onlyAwaits(promise: Promise<unknown>): boolean {
    if (!this.library || "cancel" in promise) return false;
    return !this.isBeingHandedOver || isPlainAsync(this.library);
  }
}
