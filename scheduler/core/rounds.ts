import { stoppedScope } from "./cancellation.ts";
import { currentContext, runInContext } from "./context.ts";
import { mayGoOnDraining } from "./drain.ts";
import { standInFor } from "./stand-ins.ts";

// A loop can be made of calls, as a crawler's is: `visit(url).catch(skip).finally(() => pump())`. After a cancellation
// its next round would pass for clean-up. It cannot simply be left out, since the loop may be a queue that has other
// work's jobs. So it runs, but can begin no I/O or timer for the cancelled work. Once it has tried to, the loop ends.

type Fn = (...args: unknown[]) => unknown;

/**
 * `began` is what the tick gave as the present round began. `isDropped` says that nothing uses the call's result, and
 * `isRetry` that only a failure leads here, which is not so for a queue.
 */
export function nextRound(began: number, isDropped: boolean, isRetry: boolean, call: () => unknown): unknown {
  const context = currentContext();
  const stopped = stoppedScope(context);
  const isLate = stopped !== undefined && (began < stopped.cancelledAt || context.round !== undefined);
  if (!isLate) return call();
  const mayGoOn = !isRetry && !context.round?.wasRefused && mayGoOnDraining(stopped);
  if (mayGoOn) return runInContext({ ...context, hearsAbort: true, round: { wasRefused: false } }, call);
  if (isDropped) return undefined;
  throw stopped.reason!;
}

/** The same for a handler that is given by its name, as in `visit(url).finally(pump)`. */
export function asNextRound(began: number, isRetry: boolean, handler: unknown): unknown {
  if (typeof handler !== "function") return handler;
  return standInFor(handler as Fn, (self, args) =>
    nextRound(began, false, isRetry, () => Reflect.apply(handler, self, args)),
  );
}

/** Call it for each request or timer that cancelled work is refused. */
export function noteRefusedInRound(): void {
  const { round } = currentContext();
  if (round) round.wasRefused = true;
}
