import { currentContext, type Scope } from "../../../scheduler/embedding.ts";
import { Pending } from "../../../scheduler/index.ts";

const scopes = new WeakSet<Scope>();

/** Whether the running code is loading because of a cell's `import` or `require`, and not on a file's first use. */
export function isModuleWork(): boolean {
  const { scope } = currentContext();
  return scope !== undefined && !scope.ended && scopes.has(scope);
}

/**
 * Runs the loading of a module as work of its own. A Stop ends it while it loads. Once `letGo` is called, the timers
 * and processes that the module started are no longer the cell's: later cells get the same module, and rely on them.
 */
export function asModuleWork<T>(load: (letGo: () => void) => T): Pending<Awaited<T>> {
  const work = new Pending<Awaited<T>>({ track: false });
  scopes.add(work.scope);
  const letGo = (): void => {
    const request = work.scope.request();
    // Above a cell's scope is that of what it leaves going.
    if (request && !work.cancelled) work.scope.leave(request.parent ?? request);
  };
  work.run(() => load(letGo), currentContext());
  return work;
}
