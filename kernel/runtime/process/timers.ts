import timers from "node:timers";
import timerPromises from "node:timers/promises";
import { clearImmediate, clearTimeout, setTimeout } from "../../../scheduler/basics.ts";
import { cancellable, currentContext, detached, type Owned, type Scope } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

type Timer = (NodeJS.Timeout | NodeJS.Immediate) & { _destroyed?: boolean };

const POLL_MS = 2;
const bags = new WeakMap<Scope, TimerBag>();

/**
 * The timers of one scope. Nothing says when a timer has fired or was cleared, and wrapping each callback would
 * slow them all, so dead ones are swept out now and then.
 */
class TimerBag implements Owned {
  readonly #scope: Scope;
  #timers: Timer[] = [];
  #sweepAt = 64;

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.own(this);
    // These are the timers of a clean-up, and the scope is not quiet until they are over.
    if (scope.reason) this.#poll();
  }

  add(timer: Timer): void {
    if (this.#timers.push(timer) < this.#sweepAt) return;
    this.#timers = this.#timers.filter((each) => !each._destroyed);
    this.#sweepAt = 64 + this.#timers.length * 2;
  }

  stop(): void {
    // An unref'd timer is by custom a library's housekeeping, which later cells rely on.
    for (const timer of this.#timers.filter(isWork)) {
      if ("refresh" in timer) clearTimeout(timer);
      else clearImmediate(timer);
    }
    this.#close();
  }

  abandon(): void {
    this.stop();
  }

  /** Spares an heir the bags of the many short tasks whose timers are all over. */
  isSpent(): boolean {
    return this.#timers.every((timer) => timer._destroyed);
  }

  #close(): void {
    this.#timers = [];
    if (bags.get(this.#scope) === this) bags.delete(this.#scope);
    this.#scope.release(this);
  }

  #poll(): void {
    detached(() => setTimeout(() => (this.#timers.some(isWork) ? this.#poll() : this.#close()), POLL_MS));
  }
}

function isWork(timer: Timer): boolean {
  return !timer._destroyed && timer.hasRef();
}

function own(timer: Timer): Timer {
  const scope = currentContext().scope?.owner();
  if (!scope) return timer;
  let bag = bags.get(scope);
  if (!bag) bags.set(scope, (bag = new TimerBag(scope)));
  bag.add(timer);
  return timer;
}

/** Node makes this timer in its own way. It rejects rather than never settles, so that clean-up runs. */
function ownPromisedTimers(): void {
  const { setTimeout: wait } = timerPromises;
  replace([timerPromises], "setTimeout", (...[ms, value, options]: Parameters<typeof wait>) => {
    const { scope } = currentContext();
    const isOwned = scope?.owner() && !(scope.ended && scope.reason) && options?.ref !== false;
    if (!isOwned) return wait(ms, value, options);
    return cancellable((resolve, reject) => {
      const stop = new AbortController();
      const signal = options?.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
      wait(ms, value, { signal }).then(resolve, reject);
      return (reason) => reason && stop.abort(reason);
    });
  });
}

/** Makes each timer belong to the scope it was set in, so that cancelling that clears it. */
export function ownTimers(): void {
  for (const name of ["setTimeout", "setInterval", "setImmediate"] as const) {
    const set = timers[name] as (...args: unknown[]) => Timer;
    replace([timers, globalThis as unknown as typeof timers], name, (...args: unknown[]) => own(set(...args)));
  }
  ownPromisedTimers();
}
