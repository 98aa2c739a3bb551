import { checkDuration } from "./arguments.ts";
import { notePause } from "./back-offs.ts";
import { cancellable } from "./cancellation.ts";
import { after } from "./timers.ts";

/** Resolves after `ms` milliseconds, or rejects as soon as the current work is cancelled. */
export function sleep(ms: number): Promise<void> {
  return cancellable((resolve) => {
    checkDuration("ms", ms);
    notePause(resolve);
    return after(ms, resolve);
  });
}
