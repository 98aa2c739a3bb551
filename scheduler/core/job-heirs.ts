import type { EventEmitter } from "node:events";
import { isUsersCode, sourceOf } from "./compiled-code.ts";
import { isPacedTurn } from "./paced-turns.ts";
import { isUnsettled, memberOf } from "./quiet-reading.ts";
import { originalOf } from "./stand-ins.ts";

// A call such as `limit(() => work())`, made while jobs of cancelled work still wait there. See `paced-turns.ts`.

export interface Heir {
  /** Whether its job has neither begun nor been cancelled. */
  isWaiting(): boolean;
  /** Runs the job with what the library has passed. Its own turn is then vacant, and refused with `reason`. */
  run(self: unknown, args: unknown[], reason: Error): unknown;
}

interface Waiter {
  heir: Heir;
  /** The one that the library has given. */
  promise: Promise<unknown>;
  resolve: (value: unknown) => void;
}

/** The user's listeners would hear that a job which has run in another's turn was refused. A queue also has its own. */
export function isListenedTo(queue: unknown): boolean {
  if (!memberOf(queue, "eventNames") || !memberOf(queue, "listeners")) return memberOf(queue, "on") !== undefined;
  const emitter = queue as EventEmitter;
  const listeners = emitter.eventNames().flatMap((name) => emitter.listeners(name));
  return listeners.some((fn) => isUsersCode(originalOf(fn)) || sourceOf(fn).endsWith("[native code] }"));
}

/** The jobs that were handed to one function of a library, with no other argument. */
export class JobLine {
  readonly #waiters = new Set<Waiter>();
  /** The promise of the last call whose turn is vacant. */
  #lastVacant: WeakRef<Promise<unknown>> | undefined;
  #isLimiter = false;

  noteVacant(promise: WeakRef<Promise<unknown>>): void {
    this.#lastVacant = promise;
  }

  get hasVacancies(): boolean {
    if (!isUnsettled(this.#lastVacant?.deref())) this.#lastVacant = undefined;
    return this.#lastVacant !== undefined;
  }

  /** Gives the promise that stands for the library's. */
  join(heir: Heir, promise: Promise<unknown>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const waiter = { heir, promise, resolve };
      this.#waiters.add(waiter);
      void promise.then(resolve, reject).then(() => this.#waiters.delete(waiter));
    });
  }

  /**
   * Gives the turn of the call `vacant` to a job that waits, if there is one. What it returns fails when that job is
   * over, as if the turn had been refused.
   */
  pass(vacant: Promise<unknown>, self: unknown, args: unknown[], reason: Error): Promise<never> | undefined {
    this.#isLimiter ||= isPacedTurn();
    const waiter = this.#isLimiter ? this.#takeWaiter() : undefined;
    if (!waiter) return undefined;
    this.#lastVacant = new WeakRef(waiter.promise);
    const result = new Promise((resolve) => resolve(waiter.heir.run(self, args, reason)));
    // The library may end the turn sooner, as for a timeout.
    waiter.resolve(Promise.race([result, vacant.then(() => result)]));
    const refuse = (): Promise<never> => Promise.reject(reason);
    return result.then(refuse, refuse);
  }

  #takeWaiter(): Waiter | undefined {
    for (const waiter of this.#waiters) {
      this.#waiters.delete(waiter);
      if (waiter.heir.isWaiting()) return waiter;
    }
    return undefined;
  }
}
