import { currentContext, runInContext } from "./context.ts";
import { reportingErrors } from "./host.ts";
import type { Owned, Scope } from "./scope.ts";

// For what code takes and gives back with no `finally` in between, such as a lock or a transaction. A cancellation
// would leave it taken for good.

function outermostCancelled(scope: Scope): Scope {
  return scope.parent?.reason ? outermostCancelled(scope.parent) : scope;
}

/**
 * Has `tie` run if the current work is cancelled, once its own clean-up is over. Returns the function that calls this
 * off. Work that ends in any other way keeps what it has taken, as in Node.
 */
export function looseEnd(tie: () => void, onStop?: () => void): () => void {
  const context = currentContext();
  const scope = context.scope?.owner();
  if (!scope || scope.reason) return () => {};
  let isLoose = true;
  const tieIfLoose = (): void => {
    if (isLoose) runInContext({ ...context, scope: undefined }, () => reportingErrors("Error in a clean-up", tie));
  };
  const stop = (): void => {
    scope.release(owned);
    onStop?.();
    outermostCancelled(scope).atEnd(tieIfLoose);
  };
  const owned: Owned = { stop, abandon: stop, isSpent: () => true };
  scope.own(owned);
  return () => {
    isLoose = false;
    scope.release(owned);
  };
}
