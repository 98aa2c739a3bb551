import { after, CLEAN_UP_MS } from "../../../scheduler/basics.ts";
import { detached, Scope, type ScopeHolder } from "../../../scheduler/embedding.ts";

export interface Run {
  /** As tracebacks name it. */
  label: string;
  /** The same for all runs of one cell. */
  cell: string | undefined;
  subshell: string | undefined;
}

/** Weak, since whatever a run has left going refers to it through its async context, and nothing else needs it. */
const all = new Set<WeakRef<Leftovers>>();
const collected = new FinalizationRegistry<WeakRef<Leftovers>>((reference) => all.delete(reference));

/** The scope around one run of a cell. It inherits what the run leaves going, which no later Stop touches. */
export class Leftovers implements ScopeHolder {
  readonly run: Run;
  readonly scope: Scope = new Scope(this, undefined);
  readonly endsListeners = true;
  readonly #reference = new WeakRef(this);
  readonly #waiting: (() => void)[] = [];
  #callOffLimit: (() => void) | undefined;

  constructor(run: Run) {
    this.run = run;
    this.scope.isRequest = true;
    all.add(this.#reference);
    collected.register(this, this.#reference);
  }

  /** Oldest first. */
  static all(): Leftovers[] {
    return [...all].flatMap((reference) => reference.deref() ?? []);
  }

  get hasWork(): boolean {
    return this.scope.owned.some((item) => !item.isSpent?.());
  }

  /** The timers, servers and child processes, one entry each. */
  describe(): string[] {
    const { owned } = this.scope;
    const named = owned.flatMap((item) => item.describe?.() ?? []);
    // A loop that nobody awaits may be waiting for something that has no name.
    return named.length === 0 && owned.some((item) => "wake" in item) ? ["async function"] : named;
  }

  /** Stops it all as Stop would, and the run itself if that is not over. Resolves when it has cleaned up. */
  stop(reason: Error): Promise<void> {
    if (this.scope.ended) return Promise.resolve();
    const ended = new Promise<void>((resolve) => this.#waiting.push(resolve));
    this.scope.cancel(reason);
    return ended;
  }

  scopeCancelled(): void {
    this.#callOffLimit = detached(() => after(CLEAN_UP_MS, () => this.scope.runOutOfTime()));
  }

  scopeQuiet(): void {
    this.#callOffLimit?.();
    this.scope.end();
    all.delete(this.#reference);
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  scopeAbandoned(): void {
    this.scopeQuiet();
  }
}
