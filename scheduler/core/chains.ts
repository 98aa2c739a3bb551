import { stoppedScope } from "./cancellation.ts";
import { currentContext, runInContext } from "./context.ts";
import { alert } from "./tick.ts";

// A chain of promises is a queue: each `then` handler is a job. One whose turn comes after its work was cancelled is no
// clean-up. It still runs, as it may only hand something on, but it can begin no I/O and no async function.

type Handler = (value: unknown) => unknown;

/** Set while such a handler runs. */
export const lateLink = { isRunning: false };

/** Stands around the handler. */
export function link(handler: Handler): Handler {
  const addedAt = alert.cancellations;
  return (value) => {
    const stopped = alert.cancellations === addedAt ? undefined : stoppedScope();
    if (!stopped || stopped.cancelledAt <= addedAt) return handler(value);
    lateLink.isRunning = true;
    try {
      return runInContext({ ...currentContext(), hearsAbort: true }, () => handler(value));
    } finally {
      lateLink.isRunning = false;
    }
  };
}
