import { waitForAlarm } from "./alarm.ts";
import { checkDuration, checkOptions } from "./arguments.ts";
import { shield } from "./await-guard.ts";
import { blockUntil, cancellable } from "./cancellation.ts";
import { currentContext } from "./context.ts";
import { InvalidStateError, TimeoutError } from "./errors.ts";
import type { Pending } from "./pending.ts";
import type { Owned } from "./scope.ts";
import { after } from "./timers.ts";

export interface PendingWaitOptions {
  /** Milliseconds until the wait throws `TimeoutError`. */
  timeout?: number;
  /** Leaves the Pending running when the wait times out or is cancelled. */
  protect?: boolean;
  /** Puts the waiter's own cancellation off until the Pending is done. */
  shield?: boolean;
  /** False only waits: it neither returns the result nor throws the failure. */
  result?: boolean;
}

type Wait = Parameters<typeof cancellable<void>>[0];

function timedOut(ms: number | undefined): TimeoutError {
  return new TimeoutError(`The Pending was not done within ${ms} ms`);
}

function prepare(pending: Pending, options: PendingWaitOptions): void {
  checkOptions("wait", options, ["timeout", "protect", "shield", "result"]);
  if (options.timeout !== undefined) checkDuration("timeout", options.timeout);
  const waiter = currentContext().scope?.owner();
  if (waiter === pending.scope) throw new InvalidStateError("A Pending cannot wait for itself");
  if (options.protect && waiter) pending.scope.leave(waiter);
  // Whichever scope around the waiter is cancelled, it may own the Pending too.
  if (options.shield) pending.scope.shielded = true;
  pending.observe();
}

function giveUp(pending: Pending, error: unknown, { protect }: PendingWaitOptions): never {
  if (protect) pending.stopObserving();
  else pending.cancel((error as Error).message);
  throw error;
}

/** Like `cancellable`, but a cancellation waits for it, as it does for a clean-up. */
function uncancellable(start: Wait): Promise<void> {
  const scope = currentContext().scope?.owner();
  const owned: Owned = { cleaningUp: true, stop: () => {}, abandon: () => {} };
  let undo = (): void => {};
  scope?.own(owned);
  return new Promise<void>((resolve, reject) => (undo = start(resolve, reject))).finally(() => {
    undo();
    scope?.release(owned);
  });
}

async function wait<T>(pending: Pending<T>, options: PendingWaitOptions): Promise<T | undefined> {
  const { timeout } = options;
  prepare(pending, options);
  const untilDone: Wait = (resolve, reject) => {
    const callOff = timeout === undefined ? undefined : after(timeout, () => reject(timedOut(timeout)));
    const watcher = (): void => resolve();
    pending.watch(watcher);
    return () => {
      callOff?.();
      pending.unwatch(watcher);
    };
  };
  try {
    if (!pending.done) await (options.shield ? uncancellable(untilDone) : cancellable(untilDone));
  } catch (error) {
    giveUp(pending, error, options);
  }
  return options.result === false ? undefined : pending.result();
}

/** @internal */
export function waitForPending<T>(pending: Pending<T>, options: PendingWaitOptions): Promise<T | undefined> {
  const waiting = wait(pending, options);
  return options.shield ? shield(waiting) : waiting;
}

/** Like `blockUntil`, but deaf to a cancellation. */
function blockUntilDone(pending: Pending, timeout = Infinity): boolean {
  const deadline = performance.now() + timeout;
  while (!pending.done && performance.now() < deadline) waitForAlarm(deadline - performance.now());
  return pending.done;
}

/** @internal */
export function blockForPending<T>(pending: Pending<T>, options: PendingWaitOptions): T | undefined {
  const { timeout } = options;
  prepare(pending, options);
  if (!pending.done && !pending.cancelled) {
    if (!pending.whileBlocked) {
      throw new InvalidStateError("waitSync would deadlock: only this thread can finish the Pending. Await it.");
    }
    const block = (): boolean =>
      options.shield ? blockUntilDone(pending, timeout) : blockUntil(() => pending.done, timeout);
    try {
      if (!pending.whileBlocked(block)) throw timedOut(timeout);
    } catch (error) {
      giveUp(pending, error, options);
    }
  }
  return options.result === false ? undefined : pending.result();
}
