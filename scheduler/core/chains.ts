import { stoppedScope } from "./cancellation.ts";
import { currentContext, runInContext } from "./context.ts";
import { alert } from "./tick.ts";

// A chain of promises is a queue: each `then` handler is a job. One whose turn comes after its work was cancelled is no
// clean-up. It still runs, as it may only hand something on, but it can begin no I/O, timer or async function.

type Handler = (value: unknown) => unknown;

/** Set while such a handler runs. */
export const lateLink = {
  isRunning: false,
  /** Set until an async handler with a `catch` has begun. It throws at its first await, so that the chain stays whole. */
  expectsFailure: false,
};

/** Stands around the handler. */
export function link(handler: Handler, expectsFailure = false): Handler {
  const addedAt = alert.cancellations;
  return (value) => {
    const stopped = alert.cancellations === addedAt ? undefined : stoppedScope();
    if (!stopped || stopped.cancelledAt <= addedAt) return handler(value);
    lateLink.isRunning = true;
    lateLink.expectsFailure = expectsFailure;
    try {
      return runInContext({ ...currentContext(), hearsAbort: true }, () => handler(value));
    } finally {
      lateLink.isRunning = lateLink.expectsFailure = false;
    }
  };
}
