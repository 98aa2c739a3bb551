import { stoppedScope } from "./cancellation.ts";
import { currentContext, runInContext } from "./context.ts";
import { isCancellation } from "./errors.ts";
import { alert } from "./tick.ts";

// A chain of promises is a queue: each `then` handler is a job. One whose turn comes after its work was cancelled is no
// clean-up. It still runs, as it may only hand something on, but it can begin no I/O, timer or async function.

type Handler = (value: unknown) => unknown;

/** Set while such a handler runs. */
export const lateLink = {
  isRunning: false,
  /** Set until an async handler with a `catch` has begun. It throws at its first await, so the chain stays whole. */
  expectsFailure: false,
};

/** Whether the running handler's work was cancelled after the handler was added. */
function isLate(addedAt: number): boolean {
  const stopped = alert.cancellations === addedAt ? undefined : stoppedScope();
  return stopped !== undefined && stopped.cancelledAt > addedAt;
}

/** Stands around the handler. */
export function link(handler: Handler, expectsFailure = false): Handler {
  if (typeof handler !== "function") return handler;
  const addedAt = alert.cancellations;
  return (value) => {
    if (!isLate(addedAt)) return handler(value);
    lateLink.isRunning = true;
    lateLink.expectsFailure = expectsFailure;
    try {
      return runInContext({ ...currentContext(), hearsAbort: true }, () => handler(value));
    } finally {
      lateLink.isRunning = lateLink.expectsFailure = false;
    }
  };
}

/**
 * Gives both handlers for a link at the end of a queue. The cancellation of other work in front of it is no reason to
 * fail, unless it takes that work's value.
 */
export function turn(handler: Handler, expectsFailure: boolean): Handler[] {
  const run = link(handler, expectsFailure);
  if (typeof handler !== "function" || handler.length > 0) return [run];
  const addedAt = alert.cancellations;
  const onFailure: Handler = (error) => {
    if (isCancellation(error) && !isLate(addedAt)) return run(undefined);
    throw error;
  };
  return [run, onFailure];
}
