import { invalid } from "./arguments.ts";
import { currentContext, runInContext } from "./context.ts";
import { Pending } from "./pending.ts";

/** Records the Pendings made in its context until they are done. It neither waits for them nor cancels them. */
export class PendingManager {
  readonly #pending = new Set<Pending>();

  /** The manager of this class, and not of a subclass, that the running code is in. */
  static current<Manager extends PendingManager>(
    this: abstract new (...args: never[]) => Manager,
  ): Manager | undefined {
    return currentContext().trackers.find((tracker) => tracker.constructor === this) as Manager | undefined;
  }

  get pending(): ReadonlySet<Pending> {
    return new Set(this.#pending);
  }

  /** Runs `fn` with this manager in place of any outer one of the same class. */
  run<T>(fn: () => T): T {
    const context = currentContext();
    const others = context.trackers.filter((tracker) => tracker.constructor !== this.constructor);
    return runInContext({ ...context, trackers: [...others, this] }, fn);
  }

  /** Records a Pending that was made elsewhere. */
  add(pending: Pending): void {
    if (!(pending instanceof Pending)) throw invalid("pending", "a Pending", pending);
    if (!this.#pending.has(pending)) this.track(pending);
  }

  remove(pending: Pending): void {
    this.#pending.delete(pending);
  }

  /** @internal */
  track(pending: Pending): void {
    this.#pending.add(pending);
    pending.watch(() => this.#pending.delete(pending));
  }
}
