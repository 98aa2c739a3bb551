import { stoppedScope } from "./cancellation.ts";
import { currentContext, detached, runInContext } from "./context.ts";
import { finalizers } from "./interruption.ts";
import { after } from "./timers.ts";

// Code that tries again takes a cancellation for a failure, and pauses, as in `catch { await sleep(5000) }`. The work
// cannot end until that is over. So outside a `finally` block, a pause that an await of cancelled work waits for is
// cut short. It does not throw, since clean-up may follow it.

const LONGEST_MS = 200;

/** Ends the pause that the running code has just begun. */
let latest: (() => void) | undefined;

/** For each pause of the user's. `end` may be called when it is over already. */
export function notePause(end: () => void): void {
  if (!stoppedScope() || finalizers.depth > 0) return;
  if (!latest) queueMicrotask(() => (latest = undefined));
  const context = currentContext();
  latest = () => runInContext(context, end);
}

/** For an await of cancelled work. If it waits for a pause, this gives what cuts that short. */
export function takePause(): (() => void) | undefined {
  const end = latest;
  latest = undefined;
  return end && (() => void detached(() => after(LONGEST_MS, end)));
}
