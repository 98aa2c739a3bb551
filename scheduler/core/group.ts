import { checkDuration, checkFunction, checkOptions, invalid } from "./arguments.ts";
import { currentContext, runInContext, type Context } from "./context.ts";
import { InvalidStateError, isCancellation, PendingCancelled } from "./errors.ts";
import { Pending } from "./pending.ts";
import { Scope, type ScopeHolder } from "./scope.ts";
import { after } from "./timers.ts";

/** How long cancelled work is given to unwind before its owner stops waiting. @internal */
export const UNWIND_LIMIT_MS = 10_000;

export interface PendingGroupOptions {
  /** Keeps the cancellation of the surrounding work out. */
  shield?: boolean;
  /** Milliseconds after which the group is cancelled. */
  timeout?: number;
  /** One cancelled member cancels the group. */
  cancelTogether?: boolean;
  /** A cancelled group throws `PendingCancelled`, where it would otherwise resolve with undefined. */
  throwIfCancelled?: boolean;
}

/** Adopts the Pendings made while its body runs, and ends only when they all have. */
export class PendingGroup {
  readonly #options: PendingGroupOptions;
  readonly #members = new Map<Pending, (pending: Pending) => void>();
  /** Members from outside, which the group's scope does not own. */
  readonly #added = new Set<Pending>();
  readonly #errors = new Set<unknown>();
  #reason: Error | undefined;
  #scope: Scope | undefined;
  #body: Pending | undefined;
  #end: (() => void) | undefined;
  #ended = false;
  #callOffLimit: (() => void) | undefined;

  constructor(options: PendingGroupOptions = {}) {
    if (typeof options !== "object" || options === null)
      throw invalid("options", "an object (the body goes to run)", options);
    if (options.timeout !== undefined) checkDuration("timeout", options.timeout);
    checkOptions("A PendingGroup", options, ["shield", "timeout", "cancelTogether", "throwIfCancelled"]);
    this.#options = { ...options };
  }

  /** The innermost group that the running code is in. */
  static current(): PendingGroup | undefined {
    const { trackers } = currentContext();
    return trackers.findLast((tracker): tracker is PendingGroup => tracker instanceof PendingGroup && !tracker.#ended);
  }

  /** The members that are not done. */
  get pending(): ReadonlySet<Pending> {
    return new Set(this.#members.keys());
  }

  get cancelled(): boolean {
    return this.#reason !== undefined;
  }

  /** Adopts a Pending that was made elsewhere. */
  add(pending: Pending): void {
    if (!(pending instanceof Pending)) throw invalid("pending", "a Pending", pending);
    if (this.#ended) throw new InvalidStateError("The group has ended");
    if (this.#members.has(pending)) return;
    this.#added.add(pending);
    this.#adopt(pending, true);
    if (this.#reason) pending.scope.cancel(this.#reason);
  }

  /** Lets a member go: the group no longer waits for it, cancels it or fails with it. */
  remove(pending: Pending): void {
    const watcher = this.#members.get(pending);
    if (!watcher) return;
    pending.unwatch(watcher);
    if (this.#scope) pending.scope.leave(this.#scope);
    this.#forget(pending);
  }

  /** Cancels the body and the members. */
  cancel(message = "The group was cancelled"): void {
    if (this.#ended || this.#reason) return;
    const reason = new PendingCancelled(message);
    if (this.#scope) this.#scope.cancel(reason);
    else this.scopeCancelled(reason);
  }

  /** Runs `body`, and gives its value when it and all members are done. A quiet cancellation gives undefined. */
  async run<T>(body: (group: this) => T): Promise<Awaited<T> | undefined> {
    checkFunction("body", body);
    if (this.#scope) throw new InvalidStateError("A group runs only once");
    const { shield = false, timeout, throwIfCancelled } = this.#options;
    const around = currentContext();
    const scope = (this.#scope = new Scope(this as ScopeHolder, around.scope));
    scope.shielded = shield;
    const ended = new Promise<void>((resolve) => (this.#end = resolve));
    const callOff = timeout === undefined ? undefined : after(timeout, () => this.cancel("The group timed out"));
    const work = (this.#body = runInContext({ ...around, scope, trackers: [] }, () => new Pending()));
    work.watch(() => this.#bodyDone(work));
    if (this.#reason) scope.cancel(this.#reason);
    work.run(() => body(this), { ...around, trackers: [...around.trackers, this] });
    await ended;
    callOff?.();
    if (this.#errors.size > 0) throw failure([...this.#errors]);
    if (!this.#reason) return work.result() as Awaited<T>;
    // The work around a group must not carry on as if it had not been cancelled.
    const outer = scope.parent;
    if (throwIfCancelled || outer?.reason === this.#reason) {
      if (outer?.reason) outer.delivered = true;
      throw this.#reason;
    }
    return undefined;
  }

  /** @internal */
  track(pending: Pending, { trackers }: Context): void {
    if (this.#ended) return;
    // A failure is the innermost group's, so that code which catches that group's error really has handled it.
    const innermost = trackers.findLast((tracker) => tracker instanceof PendingGroup && !tracker.#ended);
    this.#adopt(pending, innermost === this);
  }

  /** @internal */
  scopeCancelled(reason: Error): void {
    this.#reason = reason;
    for (const pending of this.#added) pending.scope.cancel(reason);
    if (this.#scope && !this.#ended) this.#callOffLimit = after(UNWIND_LIMIT_MS, () => this.#scope?.abandon());
  }

  /** @internal */
  scopeQuiet(): void {
    this.#endIfDone();
  }

  /** @internal */
  scopeAbandoned(): void {
    this.#reason ??= this.#scope?.reason;
    this.#members.clear();
    this.#endIfDone();
  }

  #adopt(pending: Pending, responsible: boolean): void {
    const watcher = (): void => {
      if (responsible && !this.#ended) {
        if (pending.failed) this.#fail(pending.exception());
        else if (pending.cancelled && this.#options.cancelTogether) this.cancel("A member was cancelled");
      }
      this.#forget(pending);
    };
    this.#members.set(pending, watcher);
    pending.watch(watcher);
  }

  #forget(pending: Pending): void {
    this.#members.delete(pending);
    this.#added.delete(pending);
    this.#endIfDone();
  }

  #bodyDone(body: Pending): void {
    if (body.cancelled) this.cancel();
    else if (body.failed) this.#fail(body.exception());
    this.#endIfDone();
  }

  #fail(error: unknown): void {
    if (isCancellation(error)) return this.cancel((error as Error).message);
    this.#errors.add(error);
    this.cancel("Another member of the group failed");
  }

  #endIfDone(): void {
    const scope = this.#scope;
    if (this.#ended || !scope || !this.#body?.done || this.#members.size > 0) return;
    if (scope.reason && !scope.quiet) return;
    this.#ended = true;
    this.#callOffLimit?.();
    scope.end();
    this.#end?.();
  }
}

function failure(errors: unknown[]): AggregateError {
  const [first] = errors;
  const detail = first instanceof Error ? `: ${first.message}` : "";
  return new AggregateError(
    errors,
    `${errors.length === 1 ? "A task" : `${errors.length} tasks`} of the group failed${detail}`,
  );
}
