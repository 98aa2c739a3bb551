import { types } from "node:util";
import { pollAlarmOnResuming } from "./alarm.ts";
import { guardSteps } from "./awaited-loops.ts";
import { takePause } from "./back-offs.ts";
import { locate, stoppedScope } from "./cancellation.ts";
import { ownResult } from "./cancellable-results.ts";
import { lateLink } from "./chains.ts";
import { isGuarded, type GeneratorKind } from "./compiled-code.ts";
import { continueIn, currentContext, runInContext, type Context } from "./context.ts";
import { drain, drainOn, noteRefusal } from "./drain.ts";
import { isCancellation } from "./errors.ts";
import { reportingErrors } from "./host.ts";
import { finalizers } from "./interruption.ts";
import { Permit } from "./permits.ts";
import { memberOf } from "./quiet-reading.ts";
import type { Owned, Scope, Suspension } from "./scope.ts";
import { raiseAlert } from "./tick.ts";

type Methods = Record<string, unknown>;

let calls = 0;
/** How many awaits are waiting on a promise of their guard. */
let suspended = 0;
/** When a guarded function has just returned its promise, this is its guard. */
let latestToWait: AwaitGuard | undefined;
/** Set while `adopt` waits for a generator's guard. It takes only the first to begin. */
let noted: AwaitGuard[] | undefined;

/** The promise of the latest wait with `shield`. */
let shielded: unknown;

/** Has the await that is about to get this promise resume with its value, and throw a cancellation only later. */
export function shield<Value>(promise: Value): Value {
  shielded = promise;
  return promise;
}

/** It may err towards yes. Reading `then` would run a getter or a trap once more than the await does. */
function isThenable(value: unknown): value is PromiseLike<unknown> {
  const isObject = (typeof value === "object" && value !== null) || typeof value === "function";
  return isObject && ("then" in value || types.isProxy(value));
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
  #finalizers = 0;
  /** Whether it counts among the thread's running `finally` blocks, which it does only between its awaits. */
  #isCounted = false;
  /** Set for a generator, which runs in the context of whoever asks for its next value. */
  readonly #kind: GeneratorKind | undefined;
  #bornCancelled: boolean;
  /** Whether the function was written to be called by a library, as an interceptor of requests is. */
  #isHook = false;
  #hasWaited = false;
  #scope: Scope | undefined;
  /** That of the function which awaits this one, and to which a cancellation goes on. */
  #caller: AwaitGuard | undefined;
  /** That of the function which awaits this one with `acquire`. */
  #grantee: AwaitGuard | undefined;
  /** The scope whose cancellation ends the present await. */
  #watched: Scope | undefined;
  #owner: Scope | undefined;
  #resolve: ((value: unknown) => void) | undefined;
  /** Undoes what the present await gives, should that come after the function has stopped waiting. */
  #giveBack: (() => void) | undefined;
  /** What the present await gives if it is ended, for the moment until `leave` throws. */
  #wakesWith: unknown;
  /** Whether the present await began with `queueUp`. */
  #isInLine = false;
  /** Whether a cancellation is to end the present await in its turn. A later await may be for other work. */
  #isDue = false;
  /** Whether the present await began with `rest`. */
  #isResting = false;
  /** What its next await throws, if it has kept its place in a line or is a late link of a chain. */
  #deferred: Error | undefined;
  /** Set if the present await may be for a rate limiter's permit. */
  #permit: Permit | undefined;
  /** What `enter` was last given for a guarded call. Spares a loop the look-up. */
  #guardedCallee: unknown;
  #guardedKey: string | undefined;

  constructor(site: number, kind?: GeneratorKind, context = currentContext()) {
    this.site = site;
    this.#kind = kind;
    this.#scope = context.scope?.owner();
    this.#bornCancelled = this.#scope?.reason !== undefined;
  }

  /** Begins a call. A cancelled scope lets functions begin, as they may be clean-up, until it is abandoned. */
  static begin(site: number, kind?: GeneratorKind, isHook = false): AwaitGuard {
    const context = currentContext();
    const scope = stoppedScope(context);
    const { isRunning, expectsFailure } = lateLink;
    if (scope && (scope.abandoned || (isRunning && !expectsFailure))) {
      noteRefusal();
      throw scope.reason;
    }
    if (scope) raiseAlert();
    const guard = new AwaitGuard(site, kind, context);
    guard.#isHook = isHook;
    if (expectsFailure) guard.#deferred = scope?.reason;
    lateLink.expectsFailure = false;
    noted?.push(guard);
    noted = undefined;
    return guard;
  }

  /** How many `finally` blocks the function is inside. Compiled code counts them. One that has begun is let finish. */
  get finalizers(): number {
    return this.#finalizers;
  }

  set finalizers(count: number) {
    this.#finalizers = count;
    this.#count(count > 0);
  }

  /**
   * `enter`, for an await whose value a `finally` block gives back, such as a lock. A waiter that is dropped would
   * still be granted it later, and keep it for ever. So `release`, a copy of that block, is run if that happens.
   */
  acquire(release: (value: unknown) => unknown, value: unknown): unknown {
    // A lazy thenable does its work at each `then`.
    const granted = isThenable(value) ? Promise.resolve(value) : value;
    const inner = latestToWait;
    if (inner && inner.order > this.order) inner.#grantee = this;
    const giveBack = (): void => {
      const run = (late: unknown): void =>
        drainOn(() => reportingErrors("Error in a finally block", () => release(late)));
      void runInContext({ ...currentContext(), scope: undefined }, () => Promise.resolve(granted).then(run, () => {}));
    };
    let entered: unknown;
    try {
      entered = this.enter(granted);
    } catch (error) {
      giveBack();
      throw error;
    }
    this.#giveBack = giveBack;
    return entered;
  }

  /**
   * `enter`, for a promise that the function has made itself, or only hands on. If this is a lock's `acquire`, it must
   * keep its place in the line, as a package's would: dropped, it would swallow a release. Its caller gives back what
   * it gets.
   */
  queueUp(value: unknown): unknown {
    const inner = latestToWait;
    if (inner && inner.order > this.order) inner.#grantee = this;
    const entered = this.enter(value);
    this.#isInLine = true;
    return entered;
  }

  /** Whether another guarded function waits for this one. */
  get isAwaited(): boolean {
    return this.#caller !== undefined;
  }

  /** Stands around what `enter` is given, for a pause that keeps a rate. Unless it is awaited, the function sits it out. */
  rest(pause: unknown): unknown {
    this.#isResting = !this.#caller && this.#scope?.owner() !== undefined && types.isPromise(pause);
    return this.#isResting ? shield(pause) : pause;
  }

  /**
   * `value` was made by `callee`, or by its method `key`. If that function is guarded itself, cancellation comes up
   * through its promise, and the await can stay as cheap as it is. `amount` is given if the call may be for a permit:
   * its one argument, or null.
   */
  enter(value: unknown, callee?: unknown, key?: string, amount?: unknown): unknown {
    this.#giveBack = this.#wakesWith = undefined;
    this.#isInLine = false;
    this.#hasWaited = true;
    if (this.#deferred && this.#finalizers === 0) return this.#throwDeferred(value);
    if (this.#isCounted) this.#count(false);
    if (this.#kind) this.#scope = currentContext().scope?.owner();
    const scope = this.#scope;
    if (scope === undefined) return value;
    if (scope.abandoned) return never();
    const owner = scope.owner();
    this.#watched = owner;
    if (owner === undefined) return value;
    if (shielded !== undefined && value === shielded) {
      this.#watched = shielded = undefined;
      return this.#isResting ? this.#beginRest(value as Promise<unknown>, owner) : value;
    }
    if (owner.reason) {
      this.#watched = undefined;
      const isCleanUp = this.#bornCancelled || finalizers.depth > 0 || this.#isInFinalizer();
      if (!owner.delivered && !isCleanUp) throw this.#deliver(owner, owner.reason);
    }
    const inner = latestToWait;
    // oxlint-disable-next-line no-this-alias -- it is kept for the caller
    latestToWait = this;
    if (!isThenable(value)) return value;
    if (!this.#wasGuardedCall(callee, key)) {
      const permit =
        amount === undefined || owner.reason ? undefined : Permit.of(value, callee, key, amount, suspended);
      this.#permit = permit;
      return this.#suspend(permit?.promise ?? (callee === undefined ? value : ownResult(value)), owner);
    }
    if (inner && inner.order > this.order) inner.#caller = this;
    return value;
  }

  leave(value?: unknown): unknown {
    if (this.#finalizers > 0) this.#count(true);
    pollAlarmOnResuming();
    if (this.#owner) this.#resume();
    const watched = this.#watched;
    if (watched !== undefined) {
      const scope = watched.reason ? watched : watched.owner();
      if (scope?.reason && !this.#isInFinalizer()) {
        drain.steps++;
        throw this.#deliver(scope, scope.reason);
      }
    } else if (this.#scope?.reason) raiseAlert();
    this.#giveBack = undefined;
    return value;
  }

  /** For `return value` and `yield value`, which wait for a promise without an await. */
  tail(value: unknown, isQueuingUp = false): unknown {
    if (!isThenable(value)) return value;
    if (!(this.#kind ? currentContext().scope : this.#scope)?.owner()) return value;
    const guard = new AwaitGuard(this.site);
    guard.#caller = this;
    return (async () => guard.leave(await (isQueuingUp ? guard.queueUp(value) : guard.enter(value))))();
  }

  /** Stands before a call of the function to itself. It throws as a loop's next round would, or gives back a no-op. */
  again(): (value: unknown) => unknown {
    const scope = this.#bornCancelled || this.#isInFinalizer() ? undefined : this.#scope?.cancelledScope();
    if (scope) throw this.#deliver(scope, scope.reason!);
    return (value) => value;
  }

  /** Has the rest of the function run for other work, unless the code that called it is still running or waiting. */
  moveTo(context: Context): void {
    if (!this.#hasWaited || this.#caller) return;
    continueIn(context);
    this.#scope = context.scope?.owner();
    this.#bornCancelled = this.#scope?.reason !== undefined;
  }

  /** For `for await (... of source)`. The loop's body, and what follows it, begin with `leave`. */
  each(source: unknown, callee?: unknown, key?: string): unknown {
    return guardSteps(this, source, key === undefined ? callee : memberOf(callee, key));
  }

  /** `enter`, for one step of a `for await`. If the wait is ended, it gives `woken`. */
  enterStep(step: unknown, woken: unknown): unknown {
    const entered = this.enter(step);
    this.#wakesWith = woken;
    return entered;
  }

  /** `begin` starts the body of a guarded generator. Says whether a cancellation will come up through its steps. */
  adopt(begin: () => void): boolean {
    const begun: AwaitGuard[] = (noted = []);
    try {
      begin();
    } finally {
      noted = undefined;
    }
    const [generator] = begun;
    if (!generator || generator.#kind !== "generator") return false;
    generator.#caller = this;
    return true;
  }

  stop(reason: Error): void {
    if (this.#isInFinalizer()) this.cleaningUp = true;
    else if (this.#isInLine && this.#isAcquiring()) this.#keepPlace(reason);
    else if (this.#isResting && !this.#caller) this.#stopWatching();
    else {
      this.#isDue = true;
      this.#permit?.vacate();
      this.#owner?.owner()?.wakeInTurn(this);
    }
  }

  wake(): void {
    // Resolved, not rejected: `leave` then throws from inside the function, which gives the error its stack.
    if (this.#isDue && !this.cleaningUp) this.#resume()?.(this.#wakesWith);
  }

  /** It throws one last time, so that whoever waits for the function is not left stuck. No later await returns. */
  abandon(): void {
    this.#watched = this.#owner?.owner() ?? this.#owner;
    this.#finalizers = 0;
    this.#caller = undefined;
    this.#resume()?.(this.#wakesWith);
  }

  #wasGuardedCall(callee: unknown, key: string | undefined): boolean {
    if (callee === undefined) return false;
    const isAsBefore = callee === this.#guardedCallee && key === this.#guardedKey;
    // The method may have been replaced, but it is known to be behind no getter or trap.
    if (isAsBefore) return key === undefined || isGuarded((callee as Methods)[key]);
    if (!isGuarded(key === undefined ? callee : memberOf(callee, key))) return false;
    this.#guardedCallee = callee;
    this.#guardedKey = key;
    return true;
  }

  #throwDeferred(dropped: unknown): never {
    if (types.isPromise(dropped)) dropped.catch(() => {});
    throw this.#deferred!;
  }

  #count(isCounted: boolean): void {
    if (isCounted === this.#isCounted) return;
    this.#isCounted = isCounted;
    finalizers.depth = Math.max(0, finalizers.depth + (isCounted ? 1 : -1));
  }

  /** Also if it is awaited from one. */
  #isInFinalizer(): boolean {
    for (let guard = this.#caller; guard; guard = guard.#caller) if (guard.#finalizers > 0) return true;
    return this.#finalizers > 0;
  }

  #isAcquiring(): boolean {
    const grantee = this.#grantee;
    if (!grantee) return false;
    return grantee.#giveBack !== undefined || (grantee.#isInLine && grantee.#isAcquiring());
  }

  /** The function may go on up to its next await, and nobody waits for that. */
  #keepPlace(reason: Error): void {
    this.#deferred = reason;
    this.#stopWatching();
  }

  #stopWatching(): void {
    this.#letGo();
    this.#watched = undefined;
  }

  /** Its caller is known only once it has waited, so it must hear of a cancellation. */
  #beginRest(pause: Promise<unknown>, owner: Scope): unknown {
    this.#isResting = !owner.reason;
    if (!this.#isResting) return pause;
    this.#watched = owner;
    return this.#suspend(pause, owner);
  }

  #suspend(value: PromiseLike<unknown>, owner: Scope): Promise<unknown> {
    if (!this.#owner) suspended++;
    this.#owner = owner;
    this.cleaningUp = owner.reason !== undefined;
    owner.own(this);
    const cutShort = this.cleaningUp ? takePause() : undefined;
    // Its callers are known only once it has waited.
    if (cutShort) queueMicrotask(() => this.#backOff(cutShort));
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      // V8 follows a bare `resolve` when it builds async stack traces.
      Promise.resolve(value).then(resolve, (error: unknown) => {
        if (this.#resolve !== resolve) return;
        this.#resume();
        if (this.#watched?.reason && !this.#isInFinalizer() && isCancellation(error)) resolve(this.#wakesWith);
        else reject(error);
      });
    });
  }

  /** A hook that pauses is about to try again. The work ends without it, so that it is refused. */
  #backOff(cutShort: () => void): void {
    if (this.#isInFinalizer()) return;
    cutShort();
    if (this.#isForLateHook()) this.#stopWatching();
  }

  #isForLateHook(): boolean {
    return this.#caller ? this.#caller.#isForLateHook() : this.#isHook && this.#bornCancelled;
  }

  #resume(): ((value: unknown) => void) | undefined {
    const resolve = this.#resolve;
    this.#letGo();
    this.#resolve = undefined;
    return resolve;
  }

  #letGo(): void {
    if (this.#owner) suspended--;
    this.#owner?.release(this);
    this.#owner = this.#permit = undefined;
    this.#isDue = this.#isResting = false;
  }

  #deliver(scope: Scope, reason: Error): Error {
    scope.noteThrown();
    this.#giveBack?.();
    this.#giveBack = undefined;
    scope.interruptedSites ??= new Set();
    scope.interruptedSites.add(this.site);
    for (let guard = this.#caller; guard; guard = guard.#caller) scope.interruptedSites.add(guard.site);
    this.#watched = undefined;
    return locate(reason);
  }
}
