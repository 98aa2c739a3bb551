import { stoppedScope } from "./cancellation.ts";
import { noteRefusal, refuseInTurn } from "./drain.ts";

// A `then` handler may be given a lock after its work was cancelled. It must run, to give the lock back, but it is no
// clean-up. So it throws as it enters the `try` whose `finally` does that. With the method `finally`, a rejection takes
// the place of the work.

type Handler = (value: unknown) => unknown;

/** Set while such a handler begins. */
let due: Error | undefined;

/** Stands around the handler. One that a clean-up adds is part of that. */
export function grantee(handler: Handler): Handler {
  if (stoppedScope()) return handler;
  return (value) => {
    due = stoppedScope()?.reason;
    try {
      return handler(value);
    } finally {
      due = undefined;
    }
  };
}

/** Stands at the top of the `try`. */
export function granted(): void {
  const reason = due;
  due = undefined;
  if (!reason) return;
  noteRefusal();
  throw reason;
}

/** Stands before the work in `work().finally(release)`, which is done only if this gives nothing. */
export function refusedWork(): Promise<never> | undefined {
  const reason = due;
  due = undefined;
  return reason && refuseInTurn(reason);
}
