import { AsyncLocalStorage } from "node:async_hooks";
import type { Pending } from "./pending.ts";
import type { Scope } from "./scope.ts";

/** Told of each Pending that is made in its context. */
export interface Tracker {
  /** @internal */
  track(pending: Pending, context: Context): void;
}

/** A library's timer is never cleared, since the library may need it. What it may still do is decided here. */
export interface Echo {
  /** Asked when it reaches the user's code. */
  refuses(): boolean;
  /** Whether it has been let through, and so counts as cancelled no longer. */
  readonly isSpared: boolean;
  /** Whether it has thrown. What the library then prints is about the Stop. */
  readonly hasRefused: boolean;
}

/** A socket, which outlives the work that opened it. */
export interface Connection {
  /** The `activeAt` of the latest work that wrote to it. */
  usedAt: number;
  /** Calls of listeners that are held back, since the work that added them was cancelled. */
  missed: (() => void)[] | undefined;
}

/** All that follows a piece of work through awaits, timers and callbacks. */
export interface Context {
  readonly scope: Scope | undefined;
  /** Outermost first. */
  readonly trackers: readonly Tracker[];
  /** Plain data of the host's that also follows work to other threads. */
  readonly carried: unknown;
  /** How many pool tasks are waiting above this work. */
  readonly poolDepth: number;
  /** The number of the job that brought this work to this thread, or 0. */
  readonly job: number;
  /**
   * Set for the callbacks of something that outlives the work which made it, such as a pooled connection. They may be
   * serving anyone, so they are refused nothing when that work is cancelled.
   */
  readonly isShared?: boolean;
  /** Set for the callbacks of a connection, which are shared too. */
  readonly connection?: Connection;
  /**
   * Set while a library hears that its request was aborted, or a chain goes on after that. It may not try again, and
   * what it prints is noise.
   */
  readonly hearsAbort?: boolean;
  /** Set for a round of a loop of calls that began after its work was cancelled. See `rounds.ts`. */
  readonly round?: { wasRefused: boolean };
  /** How many waits in a row have been refused to this work, which was cancelled and is over. */
  readonly refusals?: number;
  /** Set while a library's timer, left by cancelled work, fires. */
  readonly echo?: Echo | undefined;
}

export const emptyContext: Context = { scope: undefined, trackers: [], carried: undefined, poolDepth: 0, job: 0 };

const storage = new AsyncLocalStorage<Context>();

export function currentContext(): Context {
  return storage.getStore() ?? emptyContext;
}

export function runInContext<T>(context: Context, fn: () => T): T {
  return storage.run(context, fn);
}

/** Runs the scheduler's own machinery, so that no task owns or is kept alive by what it starts. */
export function detached<T>(fn: () => T): T {
  return storage.run(emptyContext, fn);
}

/** Changes the context for the rest of the running code, and all that it starts. */
export function continueIn(context: Context): void {
  storage.enterWith(context);
}

/** Forgets the current context, for a stack that is about to be ended without unwinding. */
export function dropContext(): void {
  continueIn(emptyContext);
}
