import { types } from "node:util";
import { Caller } from "./caller.ts";
import { isUsersCode, siteOf, sourceOf } from "./compiled-code.ts";
import { currentContext } from "./context.ts";
import { PendingGroup } from "./group.ts";
import { Job } from "./job.ts";
import { isUnsettled, memberOf } from "./quiet-reading.ts";
import type { Scope } from "./scope.ts";
import { standInFor } from "./stand-ins.ts";

/*
 * Async context is wrong for queued work: a queue starts each job in the context of whichever job ended. So the compiler
 * sends here each call of the user's that passes a function. If it is a call that gives a promise, the function is
 * replaced by a stand-in, which runs it for the work that handed it over, or throws if that was cancelled.
 *
 * A stand-in is not `===` its function. That cannot show for a function that is written in the call. One that has a name
 * might be a listener, to be removed later, so it is replaced only where there are signs of a queue.
 */

type Fn = (...args: unknown[]) => unknown;

/** What has been seen of a function that is given functions. */
interface Taker {
  isPackages: boolean;
  /** Unset before its first call. */
  givesPromises: boolean | undefined;
  /** Whether it has run a function before its promise settled. */
  runsJobs: boolean;
  latest: WeakRef<Promise<unknown>> | undefined;
}

const takers = new WeakMap<Fn, Taker>();
/** For each object, and each named function that it was given: the latest stand-in. */
const lent = new WeakMap<object, WeakMap<Fn, { standIn: Fn; job: Job }>>();
const NO_HOLDER = {};

function takerOf(callee: Fn): Taker {
  let taker = takers.get(callee);
  if (!taker) {
    const isPackages = !isUsersCode(callee) && !sourceOf(callee).endsWith("[native code] }");
    const givesPromises = types.isAsyncFunction(callee) && !types.isGeneratorFunction(callee) ? true : undefined;
    taker = { isPackages, givesPromises, runsJobs: false, latest: undefined };
    takers.set(callee, taker);
  }
  return taker;
}

function looksLikeQueue(taker: Taker, before: unknown[]): boolean {
  // As in `subscribe("topic", listener)`.
  if (before.some((arg) => typeof arg === "string")) return false;
  if (taker.runsJobs) return true;
  const hasItems = before.some((arg) => Symbol.iterator in Object(arg) || Symbol.asyncIterator in Object(arg));
  return taker.isPackages && (hasItems || isUnsettled(taker.latest?.deref()));
}

/** The stand-in that `holder` has kept instead of running it. It knows the function by that from then on. */
function keptBy(holder: object, fn: Fn): Fn | undefined {
  const loan = lent.get(holder)?.get(fn);
  return loan && !loan.job.hasBegun && loan.job.promise && !isUnsettled(loan.job.promise) ? loan.standIn : undefined;
}

/** One call that passes functions. */
class Handoff {
  readonly args: unknown[];
  readonly #scope: Scope;
  readonly #taker: Taker;
  readonly #holder: object;
  readonly #job: Job | undefined;
  /** The one function of the call, if it went as it is. */
  readonly #bare: object | undefined;

  /** Undefined where there is nothing to do. Our own methods see to their functions' scopes themselves. */
  static begin(callee: Fn, self: unknown, args: unknown[], written: number, isAwaited: boolean): Handoff | undefined {
    const scope = args.some((arg) => typeof arg === "function") ? currentContext().scope?.owner() : undefined;
    if (!scope || self instanceof Caller || self instanceof PendingGroup) return undefined;
    return new Handoff(scope, takerOf(callee), self, args, written, isAwaited);
  }

  private constructor(scope: Scope, taker: Taker, self: unknown, args: unknown[], written: number, isAwaited: boolean) {
    this.#scope = scope;
    this.#taker = taker;
    this.#holder = Object(self) === self ? (self as object) : NO_HOLDER;
    if (taker.givesPromises ?? isAwaited) this.#job = new Job(currentContext(), scope, () => (taker.runsJobs = true));
    this.args = args.map((arg, index) => {
      if (typeof arg !== "function") return arg;
      return written & (1 << index) ? this.#standIn(arg as Fn) : this.#passNamed(arg as Fn, args.slice(0, index));
    });
    const functions = this.args.filter((arg) => typeof arg === "function");
    this.#bare = functions.length === 1 && args.includes(functions[0]) ? functions[0] : undefined;
  }

  /** `result` is what the call returned. */
  end(result: unknown): void {
    const promise = types.isPromise(result) ? result : undefined;
    this.#job?.handedOver(promise);
    this.#taker.givesPromises = promise !== undefined;
    if (!promise || !this.#taker.isPackages) return;
    if (!this.#taker.runsJobs) this.#taker.latest = new WeakRef(promise);
    const site = this.#bare && !this.#scope.reason ? siteOf(this.#bare) : undefined;
    if (site !== undefined) (this.#scope.handedSites ??= new Map()).set(site, promise);
  }

  #standIn(fn: Fn): Fn {
    const job = this.#job;
    return job ? standInFor(fn, (self, args) => job.run(fn, self, args)) : fn;
  }

  #passNamed(fn: Fn, before: unknown[]): Fn {
    const { runsJobs } = this.#taker;
    const kept = runsJobs ? undefined : keptBy(this.#holder, fn);
    if (kept || !this.#job || !looksLikeQueue(this.#taker, before)) return kept ?? fn;
    const standIn = this.#standIn(fn);
    if (!runsJobs)
      lent.set(this.#holder, (lent.get(this.#holder) ?? new WeakMap()).set(fn, { standIn, job: this.#job }));
    return standIn;
  }
}

/**
 * `written` has a bit for each argument that is a function written in the call, and `isAwaited` says that the code around
 * takes the result for a promise.
 */
function routed(callee: unknown, self: unknown, text: string, written: number, isAwaited: boolean): Fn {
  return (...args) => {
    if (typeof callee !== "function") throw new TypeError(`${text} is not a function`);
    const handoff = Handoff.begin(callee as Fn, self, args, written, isAwaited);
    let result: unknown;
    try {
      result = Reflect.apply(callee, self, handoff?.args ?? args);
      return result;
    } finally {
      handoff?.end(result);
    }
  };
}

/** Spares a hot loop the look-up. */
let latestPlain: unknown = takerOf;

/** Whether it has been seen to give no promise, as most functions that take a callback do. */
function isPlain(callee: unknown): callee is Fn {
  if (callee === latestPlain) return true;
  if (takers.get(callee as Fn)?.givesPromises !== false) return false;
  latestPlain = callee;
  return true;
}

/** Stands for `callee` in a call. `text` is how that was written, for the error if it is no function. */
export function handOver(callee: unknown, text: string, written: number, isAwaited: boolean): Fn {
  return written !== 0 && !isAwaited && isPlain(callee) ? callee : routed(callee, undefined, text, written, isAwaited);
}

/** The same for a method. */
export function handOverTo(holder: unknown, key: string, text: string, written: number, isAwaited: boolean): Fn {
  const callee = (holder as Record<string, unknown>)[key];
  return written !== 0 && !isAwaited && isPlain(callee)
    ? (...args) => Reflect.apply(callee, holder, args)
    : routed(callee, holder, text, written, isAwaited);
}

/** The calls whose first argument `passFirst` has seen to, and which have not returned. */
const open: { place: number; handoff: Handoff }[] = [];

function beginFirst(fn: unknown, place: number, root: unknown, keys: string): unknown {
  let self: unknown;
  let callee = root;
  for (const key of keys === "" ? [] : keys.split(".")) {
    self = callee;
    callee = memberOf(self, key);
  }
  const handoff = typeof callee === "function" ? Handoff.begin(callee as Fn, self, [fn], 0, false) : undefined;
  if (!handoff) return fn;
  // A call that throws never gets to `passed`.
  if (open.push({ place, handoff }) === 1) queueMicrotask(() => (open.length = 0));
  return handoff.args[0];
}

/**
 * For a call such as `queue.add(makeJob(n))`, whose first argument is worked out. It is seldom a function, and the call may
 * be a hot one, so it stays as it is, between these two. The callee is reached from `root` by `keys`.
 */
export function passFirst(value: unknown, place: number, root: unknown, keys: string): unknown {
  return typeof value === "function" ? beginFirst(value, place, root, keys) : value;
}

export function passed(result: unknown, place: number): unknown {
  if (open.length > 0 && open.at(-1)?.place === place) open.pop()?.handoff.end(result);
  return result;
}
