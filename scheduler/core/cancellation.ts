import { pollAlarm, waitForAlarm } from "./alarm.ts";
import { continueIn, currentContext } from "./context.ts";
import { mayGoOnDraining } from "./drain.ts";
import { host } from "./host.ts";
import type { Owned, Scope } from "./scope.ts";
import { isPackageOnStack } from "./who-called.ts";

const MOST_REFUSALS = 3;
const located = new WeakSet<Error>();

/**
 * Gives a cancellation the stack of the first place it is thrown, which is where the work was.
 * @internal
 */
export function locate(reason: Error): Error {
  if (!located.has(reason)) {
    located.add(reason);
    Error.captureStackTrace(reason, locate);
  }
  return reason;
}

/** Notes that a cancellation is being thrown into its work. @internal */
export function deliver(scope: Scope, reason: Error): Error {
  scope.noteThrown();
  scope.deliveredUnguarded = true;
  return reason;
}

/** The scope whose cancellation concerns the running code. @internal */
export function watchedScope(context = currentContext()): Scope | undefined {
  return stoppedScope(context) ?? context.scope?.owner();
}

/** The cancelled scope that the running code works for, also once that has ended. @internal */
export function stoppedScope({ scope, isShared, echo } = currentContext()): Scope | undefined {
  const stopped = scope?.cancelledScope();
  return stopped?.ended && (isShared || echo?.isSpared) ? undefined : stopped;
}

/** Throws if the current work is cancelled. Cheap enough for a tight loop, on any thread. */
export function checkpoint(): void {
  pollAlarm();
  const scope = watchedScope();
  if (scope?.reason) throw locate(deliver(scope, scope.reason));
}

/** The signal that fires when the current work is cancelled. Outside any Pending it never fires. */
export function currentSignal(): AbortSignal {
  return (watchedScope() ?? new AbortController()).signal;
}

/**
 * Whether work that was cancelled, and is over, should hear that a new wait is refused. Code that answers each refusal
 * by asking again would never let the thread go, so after a few it is left waiting. A package may be working through a
 * queue, and gets much longer.
 * @internal
 */
export function mayHearRefusal(): boolean {
  const context = currentContext();
  if (isPackageOnStack()) return mayGoOnDraining(stoppedScope(context) ?? context);
  const refusals = (context.refusals ?? 0) + 1;
  continueIn({ ...context, refusals });
  return refusals <= MOST_REFUSALS;
}

/** Throws a cancellation that the work has not been told of. Once it has, its clean-up may wait. */
function throwIfNewlyCancelled(): void {
  const scope = watchedScope();
  if (scope?.reason && (!scope.delivered || scope.ended)) throw locate(deliver(scope, scope.reason));
}

/**
 * A promise that rejects when the current work is cancelled. `start` begins the wait, and returns what undoes it.
 * That runs however the wait ends, with the reason if it was cancelled.
 * @internal
 */
export function cancellable<T>(
  start: (resolve: (value: T) => void, reject: (error: unknown) => void) => (reason?: Error) => void,
): Promise<T> {
  const promise = new Promise<T>((resolve, reject) => {
    if (host.guardsAwaits && stoppedScope()?.ended && !mayHearRefusal()) return;
    throwIfNewlyCancelled();
    const scope = currentContext().scope?.owner();
    // Unset during `start`, which may end the wait at once.
    let undo: ((reason?: Error) => void) | undefined = undefined;
    let over = false;
    const finish = (reason?: Error): void => {
      if (over) return;
      over = true;
      scope?.release(wait);
      undo?.(reason);
    };
    const wait: Owned = {
      stop(reason) {
        promise.catch(() => {});
        reject(deliver(scope?.owner() ?? scope!, reason));
        finish(reason);
      },
      abandon: () => finish(scope?.reason),
    };
    const started = start(
      (value) => (resolve(value), finish()),
      (error) => (reject(error), finish()),
    );
    if (over) return started();
    undo = started;
    scope?.own(wait);
  });
  return promise;
}

/** Waits for work that is not the waiter's own: a cancellation ends the wait, and the work goes on. @internal */
export function waitUnlessCancelled<T>(work: Promise<T>): Promise<T> {
  return cancellable((resolve, reject) => {
    work.then(resolve, reject);
    return () => {};
  });
}

/**
 * Blocks the thread until `ready`, which is asked again whenever the thread's alarm rings. False if the time ran out.
 * @internal
 */
export function blockUntil(ready: () => boolean, timeout = Infinity): boolean {
  const deadline = performance.now() + timeout;
  pollAlarm();
  for (;;) {
    throwIfNewlyCancelled();
    if (ready()) return true;
    const left = deadline - performance.now();
    if (left <= 0) return false;
    const scope = watchedScope();
    const before = scope?.reason;
    waitForAlarm(left);
    if (scope?.reason && !before) throw locate(deliver(scope, scope.reason));
  }
}
