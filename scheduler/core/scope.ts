import { detached } from "./context.ts";
import { drain } from "./drain.ts";
import { markAsCancellation, PendingCancelled } from "./errors.ts";
import { isUnsettled } from "./quiet-reading.ts";
import { alert, keepAlertWhile, raiseAlert } from "./tick.ts";
import { setImmediate, setTimeout } from "./timers.ts";

/** A queue that has run no stopped job for this long has drained. */
const DRAIN_PAUSE_MS = 20;

/** Something that runs on a scope's behalf. It calls `release` on the scope when it is over. */
export interface Owned {
  /** The scope was cancelled: begin to stop. */
  stop(reason: Error): void;
  /** Nobody waits for the clean-up any longer: stop for good. */
  abandon(): void;
  /** True of an await that was entered after the cancellation, such as one in a `finally`. */
  readonly cleaningUp?: boolean;
  /** Whether nothing of it is left, for what cannot say so by itself when it happens. */
  isSpent?(): boolean;
  /** What to call the things that it stands for in a listing, one entry each. */
  describe?(): string[];
}

/** An await that a cancellation has to wake. */
export interface Suspension {
  /** Larger for function calls that began later, so for the inner ones. */
  readonly order: number;
  /** The same for all calls of one function. */
  readonly site: number;
  wake(): void;
}

/** Whatever a scope stands for. */
export interface ScopeHolder {
  /** @internal */
  scopeCancelled(reason: Error): void;
  /** All that the cancelled scope owned is over. May be called more than once. @internal */
  scopeQuiet(): void;
  /** @internal */
  scopeAbandoned(): void;
  /** Whether cancelling it means that its listeners are never wanted again. @internal */
  readonly endsListeners?: boolean;
}

/**
 * The one cancellation mechanism. A scope owns what starts in its async context. If it ends normally, the scope
 * around it inherits what still runs; if it is cancelled, all of that is stopped.
 */
export class Scope implements Owned {
  /** How many this thread has made. */
  static made = 0;
  readonly number = ++Scope.made;
  readonly holder: ScopeHolder;
  parent: Scope | undefined;
  reason: Error | undefined;
  ended = false;
  abandoned = false;
  /** Whether the cancellation has reached the work. It is thrown once, so that clean-up may wait again. */
  delivered = false;
  /** How often it has been thrown. */
  thrown = 0;
  /** Called the first time that a cancellation is thrown into it, or into a scope within it. */
  onThrown: (() => void) | undefined;
  /** Whether a thread was ended to stop its work, or that of a scope within it. */
  lostThread = false;
  /** The number of its cancellation, among all on this thread. */
  cancelledAt = 0;
  /** Whether it was thrown into code that may have no await guards, where only the result shows the end. */
  deliveredUnguarded = false;
  /** Whether its stack was ended by force, so that the body's promise will never settle. */
  bodyLost = false;
  /** The async functions that the cancellation was thrown into or went through, by their sites. */
  interruptedSites: Set<number> | undefined;
  /** The functions that were handed over as they are, each with the promise of the latest such call. */
  handedSites: Map<number, Promise<unknown>> | undefined;
  /** Forgets `interruptedSites` soon after the end. */
  forgetSites: NodeJS.Timeout | undefined;
  /** Keeps outer cancellation out. */
  shielded = false;
  /** The scope of a host's request also owns the work that opts out of the scopes within it. */
  isRequest = false;
  #endedAt = 0;
  #owned: Set<Owned> | undefined;
  #controller: AbortController | undefined;
  #toWake: Suspension[] | undefined;
  #lastSteps: (() => void)[] | undefined;
  #stepDue = false;
  #isOutOfTime = false;

  constructor(holder: ScopeHolder, around: Scope | undefined) {
    this.holder = holder;
    this.parent = around?.owner();
    this.parent?.own(this);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.reason) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  /** Whether the work has shown any sign of listening to its cancellation. */
  get heeded(): boolean {
    return this.delivered || this.#controller !== undefined;
  }

  /** The number of the latest cancellation in its lifetime. What it left going knows nothing of later ones. */
  get activeAt(): number {
    return this.ended ? this.#endedAt : alert.cancellations;
  }

  get quiet(): boolean {
    return !this.#owned?.size;
  }

  /** The scope that owns what starts here now: this one, or its heir once it has ended. */
  owner(): Scope | undefined {
    if (!this.ended) return this;
    // A cancelled one stays in the chain, for `cancelledScope`.
    while (this.parent?.ended && !this.parent.reason) this.parent = this.parent.parent;
    return this.parent?.owner();
  }

  /** This scope or the heir to its work, if that was cancelled. */
  cancelledScope(): Scope | undefined {
    if (this.reason) return this;
    if (!this.ended) return undefined;
    this.owner();
    return this.parent?.reason ? this.parent : undefined;
  }

  /** Notes that its cancellation is being thrown into the running code. */
  noteThrown(): void {
    this.delivered = true;
    this.thrown++;
    raiseAlert();
    for (const scope of this.#andCancelledAround()) {
      scope.onThrown?.();
      scope.onThrown = undefined;
    }
  }

  noteLostThread(): void {
    for (const scope of this.#andCancelledAround()) scope.lostThread = true;
  }

  #andCancelledAround(): Scope[] {
    return this.parent?.reason ? [this, ...this.parent.#andCancelledAround()] : [this];
  }

  /** Whether its clean-up has had its time, so that every tick throws. */
  get isOutOfTime(): boolean {
    return this.#isOutOfTime || this.parent?.isOutOfTime === true;
  }

  /** Abandons the scope once the event loop turns, and makes code that keeps it from turning throw. */
  runOutOfTime(): void {
    this.#isOutOfTime = true;
    detached(() => setImmediate(() => this.abandon()));
  }

  /** What it owns directly, for listings. */
  get owned(): Owned[] {
    return [...(this.#owned ?? [])];
  }

  request(): Scope | undefined {
    let scope = this.owner();
    while (scope && !scope.isRequest) scope = scope.parent?.owner();
    return scope;
  }

  isWithin(outer: Scope): boolean {
    return this === outer || (this.parent?.isWithin(outer) ?? false);
  }

  own(item: Owned): void {
    (this.#owned ??= new Set()).add(item);
  }

  release(item: Owned): void {
    const owner = this.owner();
    if (owner && owner.#owned?.delete(item) && owner.reason) owner.unwindSoon();
  }

  /** Moves out from under `outer`, whose cancellation then no longer reaches this scope. */
  leave(outer: Scope): void {
    if (this.ended || this === outer || !this.isWithin(outer)) return;
    this.moveInto(outer.parent?.owner());
  }

  moveInto(parent: Scope | undefined): void {
    this.parent?.release(this);
    this.parent = parent;
    parent?.own(this);
  }

  stop(reason: Error): void {
    if (!this.shielded) this.cancel(reason);
  }

  cancel(reason: Error): void {
    if (this.ended || this.reason) return;
    this.reason = reason;
    this.cancelledAt = ++alert.cancellations;
    markAsCancellation(reason);
    const handed = this.handedSites;
    if (handed) keepAlertWhile(() => [...handed.values()].some(isUnsettled));
    // A copy, since stopping one item may start another, and that is clean-up.
    for (const item of Array.from(this.#owned ?? [])) {
      drain.steps++;
      item.stop(reason);
    }
    this.#toWake?.sort((a, b) => a.order - b.order);
    this.#controller?.abort(reason);
    this.holder.scopeCancelled(reason);
    if (!this.ended || this.#toWake) this.unwindSoon();
  }

  /** Has a waiting function woken in its turn: the inner ones first, so that `finally` blocks run inside out. */
  wakeInTurn(suspension: Suspension): void {
    this.delivered = true;
    (this.#toWake ??= []).push(suspension);
  }

  /** Takes the next step of a cancellation after the promise jobs that are due. */
  unwindSoon(): void {
    if (this.#stepDue) return;
    this.#stepDue = true;
    detached(() => setImmediate(() => this.#unwind()));
  }

  #unwind(): void {
    this.#stepDue = false;
    const waiting = this.#toWake;
    if (!waiting?.length) {
      if (this.quiet && !this.ended) this.holder.scopeQuiet();
      return;
    }
    for (const item of this.#owned ?? []) if (item.cleaningUp) return;
    // Calls of one function wait side by side, not for each other, so they clean up together.
    const site = waiting.at(-1)?.site;
    this.#toWake = waiting.filter((suspension) => suspension.site !== site);
    for (const suspension of waiting) if (suspension.site === site) suspension.wake();
    this.unwindSoon();
  }

  /** Has `step` run as the scope ends, before those that were given earlier. */
  atEnd(step: () => void): void {
    (this.#lastSteps ??= []).push(step);
  }

  /** Gives up on a clean-up: nothing in this scope resumes. */
  abandon(): void {
    if (this.ended) return;
    this.abandoned = true;
    this.reason ??= this.parent?.reason ?? new PendingCancelled();
    const owned = this.#owned ?? [];
    this.#owned = this.#toWake = undefined;
    for (const item of owned) item.abandon();
    this.holder.scopeAbandoned();
    this.end();
  }

  end(): void {
    if (this.ended) return;
    this.ended = true;
    this.#endedAt = alert.cancellations;
    const heir = this.owner();
    if (heir && this.#owned) for (const item of this.#owned) if (!item.isSpent?.()) heir.own(item);
    this.#owned = undefined;
    heir?.release(this);
    while (this.#lastSteps?.length) this.#lastSteps.pop()!();
    // A queue drains at once. What a library runs in this context after a pause is another's.
    const forget = (): void => void (this.interruptedSites = undefined);
    if (this.interruptedSites) this.forgetSites = detached(() => setTimeout(forget, DRAIN_PAUSE_MS).unref());
  }
}
