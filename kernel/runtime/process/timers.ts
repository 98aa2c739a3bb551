import timers from "node:timers";
import timerPromises from "node:timers/promises";
import { after, CLEAN_UP_MS, clearImmediate, clearTimeout, setImmediate } from "../../../scheduler/basics.ts";
import {
  cancellable,
  currentContext,
  detached,
  isUsersCode,
  isUsersScript,
  originalOf,
  runInContext,
  runtime,
} from "../../../scheduler/embedding.ts";
import {
  mayHearRefusal,
  notePause,
  noteRefusedInRound,
  scriptThatCalled,
  sourceOf,
  standInFor,
  stoppedScope,
  type Context,
  type Owned,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { atVacantTime, vacateTime } from "./booked-timers.ts";
import { asEcho, hasEchoes, noteLiveTimer, type EchoOrigin } from "./echoes.ts";

// The timers that the user's code sets are cleared when its work is cancelled. For those of libraries, see `echoes.ts`.

type Callback = (...args: unknown[]) => unknown;
type Timer = (NodeJS.Timeout | NodeJS.Immediate) & {
  _destroyed?: boolean;
  _repeat?: number | null;
  _onTimeout?: Callback | null;
  _onImmediate?: Callback | null;
};
type Settlers = [resolve: Callback, reject: Callback, neverRejects?: boolean];

/** How many debounced functions of one library a cell is taken to use at once. */
const MOST_DEBOUNCED = 4;

const bags = new WeakMap<Scope, TimerBag>();
/** The timers that are known to be the user's, and how to reject the promise that waits for one, if any does. */
const usersTimers = new WeakMap<Timer, Callback | undefined>();
/** What puts back the flag that says that a timer is running. */
const resets = new WeakMap<Timer, () => void>();
/** Other work that has found such a flag set, and left its call to the timer. */
const followers = new WeakMap<Timer, Map<Scope | undefined, Context>>();
/** How to answer whoever waits for the timers that are being set, such as a promise whose executor is running. */
let settlers: Settlers | undefined;

function slotOf(timer: Timer): "_onTimeout" | "_onImmediate" {
  return "refresh" in timer ? "_onTimeout" : "_onImmediate";
}

function isUsers(timer: Timer): boolean {
  const callback = timer[slotOf(timer)];
  return usersTimers.has(timer) || (typeof callback === "function" && isUsersCode(originalOf(callback)));
}

/** A promise that never settled would keep its `finally` from running, and whatever waits for it stuck. */
function clear(timer: Timer, reason: Error | undefined): void {
  if ("refresh" in timer) clearTimeout(timer);
  else clearImmediate(timer);
  usersTimers.get(timer)?.(reason);
  const reset = resets.get(timer);
  // Later, since a timer that is refused has yet to be stored in its flag.
  if (reset) queueMicrotask(reset);
}

function countsOn(read: () => unknown): void {
  let timer: Timer;
  try {
    timer = read() as Timer;
  } catch {
    // The function has yet to declare it.
    return;
  }
  if (!resets.has(timer)) return;
  const context = currentContext();
  const known = followers.get(timer) ?? new Map<Scope | undefined, Context>();
  followers.set(timer, known.set(context.scope?.request(), context));
}

/** False if nobody counts on it any longer. */
function passToFollower(timer: Timer): boolean {
  const heir = [...(followers.get(timer)?.values() ?? [])].find(({ scope }) => !isBeingCancelled(scope));
  const callback = timer[slotOf(timer)];
  if (!heir || !callback) return false;
  const original = originalOf(callback);
  timer[slotOf(timer)] = standInFor(original, (self, args) => runInContext(heir, () => original.apply(self, args)));
  runInContext(heir, () => own(timer, passToFollower));
  return true;
}

/** A cancellation may not have come down to it yet. */
function isBeingCancelled(scope: Scope | undefined): boolean {
  return scope !== undefined && (scope.reason !== undefined || isBeingCancelled(scope.parent));
}

function addTo(groups: Map<string, Timer[]>, key: string, timer: Timer): void {
  const group = groups.get(key) ?? [];
  group.push(timer);
  groups.set(key, group);
}

function leaveAsEcho(timer: Timer, origin: EchoOrigin): void {
  const callback = timer[slotOf(timer)];
  if (callback) timer[slotOf(timer)] = asEcho(callback, timer, Boolean(timer._repeat), origin);
}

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
  }

  add(timer: Timer): void {
    this.#timers.push(timer);
    if (this.#timers.length < this.#sweepAt) return;
    this.#timers = this.#live();
    this.#sweepAt = 64 + this.#timers.length * 2;
  }

  stop(reason = this.#scope.reason): void {
    const live = this.#live();
    this.#timers = [];
    bags.delete(this.#scope);
    this.#scope.release(this);
    const ofLibraries = new Map<string, Timer[]>();
    for (const timer of live) {
      const callback = timer[slotOf(timer)];
      if (passToFollower(timer)) continue;
      if (isUsers(timer)) clear(timer, reason);
      else if (callback) {
        addTo(ofLibraries, sourceOf(callback), timer);
        vacateTime(timer, callback);
      }
    }
    // A throttle sets one for each call that waits, and a debounced function one for all.
    for (const alike of ofLibraries.values()) {
      for (const timer of alike) leaveAsEcho(timer, { hasPass: alike.length <= MOST_DEBOUNCED });
    }
  }

  abandon(): void {
    this.stop();
  }

  /** Spares an heir the bags of the many short tasks whose timers are all over. */
  isSpent(): boolean {
    return this.#timers.every((timer) => timer._destroyed);
  }

  describe(): string[] {
    const shown = this.#live().filter((timer) => "refresh" in timer && (timer.hasRef() || isUsers(timer)));
    return shown.map(({ _repeat }) => (_repeat ? `timer every ${_repeat} ms` : "timer"));
  }

  #live(): Timer[] {
    return this.#timers.filter((timer) => !timer._destroyed);
  }
}

function refuse(timer: Timer, stopped: Scope): void {
  noteRefusedInRound();
  if (usersTimers.get(timer) && !mayHearRefusal()) usersTimers.delete(timer);
  clear(timer, stopped.reason);
}

/** For a timer that is set by work which has been cancelled. Nobody waits for it. */
function admitLate(timer: Timer, stopped: Scope, setter: object): void {
  if (!isUsers(timer)) leaveAsEcho(timer, { script: scriptThatCalled(setter), hasPass: !stopped.ended });
  else if (stopped.ended || currentContext().hearsAbort) refuse(timer, stopped);
  // A clean-up's own timer fires, but one that repeats, or that a promise waits for, has only the time of a clean-up.
  else if (timer._repeat || usersTimers.get(timer))
    detached(() => after(CLEAN_UP_MS, () => timer._destroyed || clear(timer, stopped.reason)));
}

function own(timer: Timer, setter: object): void {
  const context = currentContext();
  const stopped = stoppedScope(context);
  if (stopped) return admitLate(timer, stopped, setter);
  // What an echo was let do is its own affair, but the library's next timer is an echo again.
  if (context.echo && !isUsers(timer)) return leaveAsEcho(timer, { script: scriptThatCalled(setter), hasPass: false });
  const scope = context.scope?.owner();
  if (!scope) return;
  if (hasEchoes() && !isUsers(timer)) noteLiveTimer(scriptThatCalled(setter), scope);
  const bag = bags.get(scope) ?? new TimerBag(scope);
  bags.set(scope, bag);
  bag.add(timer);
}

/**
 * Most timers can be told by their callbacks when the time comes. Looking at the stack for each would slow them all.
 */
function noteIfUsers(timer: Timer, callback: Callback, setter: object): void {
  const isForPromise = settlers && (settlers.includes(callback) || isUsersCode(originalOf(callback)));
  if (isForPromise) usersTimers.set(timer, settlers?.[1]);
  else if ((timer._repeat || callback.name.startsWith("bound ")) && isUsersScript(scriptThatCalled(setter)))
    usersTimers.set(timer, undefined);
}

/** A timer that a promise waits for is a pause, unless it may reject the promise, as a time limit does. */
function noteIfPause(timer: Timer, callback: Callback, args: unknown[]): void {
  const isPause = settlers?.[0] === callback || (usersTimers.get(timer) && settlers?.[2]);
  if (!isPause || !("refresh" in timer) || timer._repeat) return;
  notePause(() => {
    if (timer._destroyed) return;
    clearTimeout(timer);
    callback.apply(timer, args);
  });
}

function withSettlers(inner: Settlers, fn: () => unknown): unknown {
  const outer = settlers;
  settlers = inner;
  try {
    return fn();
  } finally {
    settlers = outer;
  }
}

/** Stands around the executor of each `new Promise` in the user's code. */
function watchExecutor(executor: unknown): unknown {
  if (typeof executor !== "function") return executor;
  return (resolve: Callback, reject: Callback) =>
    withSettlers([resolve, reject, executor.length === 1], () => (executor as Callback)(resolve, reject));
}

/** Stands around a `setTimeout` that is to call `callback`. A library's is given the error if the timer is cleared. */
function timerFor(callback: unknown, setTimer: unknown): unknown {
  // A promise's `resolve` is native, and would take the error for a value.
  if (typeof callback !== "function" || sourceOf(callback).endsWith("[native code] }")) return setTimer;
  if (isUsersCode(callback)) return setTimer;
  const context = currentContext();
  // Not at once, since the library goes on to its next task from there.
  const fail = (reason: unknown): unknown => runInContext(context, () => setImmediate(callback as Callback, reason));
  return (...args: unknown[]) => withSettlers([callback as Callback, fail], () => (setTimer as Callback)(...args));
}

function resetting(reset: () => void, setTimer: unknown): unknown {
  return (...args: unknown[]) => {
    const timer = (setTimer as Callback)(...args) as Timer;
    // It may be a function of the user's with that name.
    if (typeof timer !== "object" || timer === null) return timer;
    if (timer._destroyed) queueMicrotask(reset);
    else resets.set(timer, reset);
    return timer;
  };
}

/** Rejects the promise whose executor is running. */
export function currentReject(): Callback | undefined {
  return settlers?.[1];
}

/** Node makes this timer in its own way. */
function ownPromisedTimers(): void {
  const { setTimeout: wait } = timerPromises;
  const ownedWait = (...[ms, value, options]: Parameters<typeof wait>): Promise<unknown> => {
    if (!currentContext().scope || !isUsersScript(scriptThatCalled(ownedWait))) return wait(ms, value, options);
    return cancellable((resolve, reject) => {
      const stop = new AbortController();
      const signal = options?.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
      wait(ms, value, { ...options, signal }).then(resolve, reject);
      notePause(() => resolve(value));
      return (reason) => reason && stop.abort(reason);
    });
  };
  replace([timerPromises], "setTimeout", ownedWait);
}

export function ownTimers(): void {
  for (const name of ["setTimeout", "setInterval", "setImmediate"] as const) {
    const set = timers[name] as (...args: unknown[]) => Timer;
    const setOwned = (...args: [Callback]): Timer => {
      const asked = set(...args);
      const timer = atVacantTime(asked, args[0], (ms) => {
        clearTimeout(asked as NodeJS.Timeout);
        return set(args[0], ms, ...args.slice(2));
      });
      noteIfUsers(timer, args[0], setOwned);
      own(timer, setOwned);
      if (settlers) noteIfPause(timer, args[0], args.slice(2));
      return timer;
    };
    replace([timers, globalThis as unknown as typeof timers], name, setOwned);
  }
  runtime.executor = watchExecutor;
  runtime.timerFor = timerFor;
  runtime.resetting = resetting;
  runtime.countsOn = countsOn;
  ownPromisedTimers();
}
