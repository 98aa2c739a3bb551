import { currentContext, runInContext } from "./context.ts";
import type { Pending } from "./pending.ts";

/** Records the Pendings made in its context until they are done. It neither waits for them nor cancels them. */
export class PendingManager {
  readonly #pending = new Set<Pending>();

  get pending(): ReadonlySet<Pending> {
    return new Set(this.#pending);
  }

  /** Runs `fn` with this manager in place of any outer one of the same class. */
  run<T>(fn: () => T): T {
    const context = currentContext();
    const others = context.trackers.filter((tracker) => tracker.constructor !== this.constructor);
    return runInContext({ ...context, trackers: [...others, this] }, fn);
  }

  /** @internal */
  track(pending: Pending): void {
    this.#pending.add(pending);
    pending.watch(() => this.#pending.delete(pending));
  }
}
