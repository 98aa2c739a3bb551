import { stoppedScope } from "./cancellation.ts";
import { link } from "./chains.ts";
import { currentContext, runInContext } from "./context.ts";
import { isPlainAsync } from "./job.ts";
import { Scope } from "./scope.ts";
import { standInFor } from "./stand-ins.ts";

// A queue that takes callbacks calls each for whichever work let go last. If that has been cancelled, all who wait
// behind it would fail. A callback that answers a promise is that promise's work, whoever calls it.

type Callback = (...args: unknown[]) => unknown;

/** A queue gives its job nothing, or the means to let go. A callback that is given more has a result to clean up. */
function isTurn(args: unknown[]): boolean {
  return args.every((arg) => typeof arg === "function");
}

/** Stands around such a callback. */
export function answering(callback: Callback): Callback {
  const own = currentContext();
  const owner = own.scope?.owner();
  if (!owner) return callback;
  const madeBefore = Scope.made;
  // Only the job can let the queue go on, so a cancelled one still runs, as a late link in a chain does.
  const runLate = link((call) => (call as Callback)(), isPlainAsync(callback));
  return standInFor(callback, (self, args) => {
    const call = (): unknown => Reflect.apply(callback, self, args);
    if (isTurn(args) && stoppedScope(own)) return runInContext(own, () => runLate(call));
    const { scope } = currentContext();
    // The callee may have begun a Pending for it.
    const isMadeForIt = scope !== undefined && scope.number > madeBefore && scope.isWithin(owner);
    return !scope || scope === own.scope || isMadeForIt ? call() : runInContext(own, call);
  });
}
