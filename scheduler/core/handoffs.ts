import { types } from "node:util";
import { Caller } from "./caller.ts";
import { isUsersCode, siteOf, type CallUse } from "./compiled-code.ts";
import { currentContext } from "./context.ts";
import { PendingGroup } from "./group.ts";
import { Holder } from "./holders.ts";
import { isItemQueue, remakeItemQueue } from "./item-queues.ts";
import { isListenedTo } from "./job-heirs.ts";
import { isPlainAsync, Job } from "./job.ts";
import { noteJob, noteQuiet } from "./quiet-calls.ts";
import { isPlainPromise, memberOf } from "./quiet-reading.ts";
import type { Scope } from "./scope.ts";
import { standInFor } from "./stand-ins.ts";
import { noteWrapped } from "./wrapped.ts";

/*
 * Async context is wrong for queued work: a queue starts each job in the context of whichever job ended. So the
 * compiler sends here each call of the user's that passes a function. If it is a call that gives a promise, the
 * function is replaced by a stand-in, which runs it for the work that handed it over, or throws if that was cancelled.
 *
 * A stand-in is not `===` its function. That cannot show for a function that is written in the call. For any other,
 * `holders.ts` decides. One that goes as it is is only noted, and `interruption.ts` refuses it if its context is
 * cancelled.
 */

type Fn = (...args: unknown[]) => unknown;

/** What has been seen of a function that is given functions. */
interface Taker {
  isUsers: boolean;
  /** Unset before its first call. */
  givesPromises: boolean | undefined;
  /** Whether it is a library's, and gives a function or a queue that calls what it was given. */
  wraps: boolean;
}

const takers = new WeakMap<Fn, Taker>();

function takerOf(callee: Fn): Taker {
  let taker = takers.get(callee);
  if (!taker) {
    const givesPromises = isPlainAsync(callee) ? true : undefined;
    taker = { isUsers: isUsersCode(callee), givesPromises, wraps: false };
    takers.set(callee, taker);
  }
  return taker;
}

/** As in `queue.addAll(jobs)`. Functions with names may be classes or plug-ins, which must stay what they are. */
export function isListOfJobs(value: unknown): value is Fn[] {
  const isList = !types.isProxy(value) && Array.isArray(value) && value.length > 0;
  return isList && value.every((each: unknown) => typeof each === "function" && each.name === "");
}

/** One call that passes functions. */
export class Handoff {
  readonly args: unknown[];
  /** See `quiet-calls.ts`. A call that is always watched has none. */
  switchName: string | undefined;
  readonly #scope: Scope;
  readonly #callee: Fn;
  readonly #self: unknown;
  /** The arguments as they were written. */
  readonly #given: unknown[];
  readonly #taker: Taker;
  readonly #holder: Holder;
  readonly #job: Job | undefined;
  readonly #listed: Job[] = [];
  /** The one function of the call, as the callee gets it. */
  readonly #only: Fn | undefined;
  /** Whether that one went as it is. */
  readonly #isBare: boolean;
  #isWhole = false;

  /** Undefined where there is nothing to do. Our own methods see to their functions' scopes themselves. */
  static begin(callee: Fn, self: unknown, args: unknown[], written: number, use: CallUse): Handoff | undefined {
    const isAwaited = use === "awaited";
    const hasJobs = args.some((arg) => typeof arg === "function" || (isAwaited && isListOfJobs(arg)));
    const scope = hasJobs ? currentContext().scope?.owner() : undefined;
    if (!scope || self instanceof Caller || self instanceof PendingGroup) return undefined;
    return new Handoff(scope, callee, self, args, written, use);
  }

  private constructor(scope: Scope, callee: Fn, self: unknown, args: unknown[], written: number, use: CallUse) {
    const isAwaited = use === "awaited";
    const taker = takerOf(callee);
    this.#scope = scope;
    this.#callee = callee;
    this.#self = self;
    this.#given = args;
    this.#taker = taker;
    this.#holder = Holder.of(Object(self) === self ? (self as object) : callee);
    const hasAsyncJob = args.some((arg, index) => written & (1 << index) && isPlainAsync(arg as Fn));
    if (taker.givesPromises ?? (use !== "other" || hasAsyncJob)) this.#job = new Job(currentContext(), scope);
    if (this.#job) Object.assign(this.#job, { options: args.slice(1), library: taker.isUsers ? undefined : callee });
    // Until it has returned. Its calls to itself then take the short way.
    taker.givesPromises ??= isAwaited;
    this.args = args.map((arg, index) => {
      // The user's own function gets the list itself, which it may change.
      if (isAwaited && isListOfJobs(arg) && !taker.isUsers) return arg.map((fn) => this.#standInList(fn));
      if (typeof arg !== "function") return arg;
      return written & (1 << index) ? this.#standIn(arg as Fn) : this.#passExisting(arg as Fn);
    });
    const functions = this.args.filter((arg) => typeof arg === "function");
    this.#only = functions.length === 1 ? (functions[0] as Fn) : undefined;
    this.#isBare = args.includes(this.#only);
  }

  /** Call it just before the callee, if the call has no other arguments than `args`. */
  noteWhole(): void {
    this.#isWhole = true;
    const library = this.#job?.library;
    const isLoneJob = this.args.length === 1 && this.#only !== undefined && !this.#isBare;
    if (library && isLoneJob) this.#job.line = this.#holder.lineOf(library);
  }

  /** Gives what the caller gets for what the callee returned. */
  finish(result: unknown): unknown {
    this.#noteResult(result);
    if (this.switchName) (this.#wasNeedless() ? noteQuiet : noteJob)(this.switchName);
    if (!this.#isWhole) return result;
    if (this.#madeItemQueue(result)) return remakeItemQueue(this.#callee, this.#self, this.#given);
    return this.#withVacantTurns(result, this.#given[0]);
  }

  /** Also for a call that has thrown, which says nothing of what it returns. */
  close(): void {
    if (this.#job) this.#job.isBeingHandedOver = false;
    for (const job of this.#listed) job.isBeingHandedOver = false;
  }

  #wasNeedless(): boolean {
    const { givesPromises, wraps } = this.#taker;
    return !givesPromises && !wraps && this.args.every((arg, index) => Object.is(arg, this.#given[index]));
  }

  /** Whether the call has made a library's queue for the one function that it was given. */
  #madeItemQueue(result: unknown): boolean {
    return (
      this.#only !== undefined && !this.#taker.isUsers && result !== this.#self && isItemQueue(result) && result.idle()
    );
  }

  #noteResult(result: unknown): void {
    const promise = types.isPromise(result) ? result : undefined;
    const gaveThenable = !promise && typeof memberOf(result, "then") === "function";
    if (this.#job) Object.assign(this.#job, { promise, gaveThenable });
    for (const job of this.#listed) job.promise = promise;
    this.#taker.givesPromises = promise !== undefined || gaveThenable;
    const only = this.#only;
    const gaveWrapper = only && typeof result === "function" && !this.#taker.isUsers;
    if (gaveWrapper) noteWrapped(only);
    this.#taker.wraps = gaveWrapper || this.#madeItemQueue(result);
    if (!promise) return;
    this.#holder.noteCall(this.#scope, promise, this.#listed.length > 0, this.#job?.line);
    const site = only && this.#isBare && !this.#scope.reason ? siteOf(only) : undefined;
    if (site !== undefined) (this.#scope.handedSites ??= new Map()).set(site, promise);
  }

  /** `fn` is the function as it was passed. */
  #withVacantTurns(result: unknown, fn: unknown): unknown {
    const job = this.#job;
    const isBehind = job?.line !== undefined && !job.wasCalled && job.line.hasVacancies;
    const mayInherit = isBehind && isPlainPromise(result) && !isListenedTo(this.#self);
    return mayInherit ? job.line!.join(job.asHeir(fn as Fn), result) : result;
  }

  #standInList(fn: Fn): Fn {
    const job = new Job(currentContext(), this.#scope);
    job.isOneOfList = true;
    this.#listed.push(job);
    return this.#standIn(fn, job);
  }

  #standIn(fn: Fn, job = this.#job): Fn {
    return job ? standInFor(fn, (self, args) => job.run(fn, self, args)) : fn;
  }

  #passExisting(fn: Fn): Fn {
    const job = this.#job;
    const kept = this.#holder.keptFor(fn);
    if (kept || !job || !this.#holder.needsStandIn(fn, this.#scope)) return kept ?? fn;
    const standIn = this.#standIn(fn);
    this.#holder.lend(fn, standIn, job);
    return standIn;
  }
}

/**
 * What is known of a call from how it is written. `written` has a bit for each argument that is a function written in the
 * call. `text` is the callee, for the error if that is no function.
 */
type Spelling = [text: string, written: number, use: CallUse, switchName?: string | undefined];

function routed(callee: unknown, self: unknown, ...[text, written, use, switchName]: Spelling): Fn {
  return (...args) => {
    if (typeof callee !== "function") throw new TypeError(`${text} is not a function`);
    const handoff = Handoff.begin(callee as Fn, self, args, written, use);
    if (!handoff) return Reflect.apply(callee, self, args) as unknown;
    handoff.switchName = switchName;
    handoff.noteWhole();
    try {
      return handoff.finish(Reflect.apply(callee, self, handoff.args));
    } finally {
      handoff.close();
    }
  };
}

/** Spares a hot loop the look-up. */
let latestPlain: unknown = takerOf;

/** Whether it has been seen to give no promise, as most functions that take a callback do. */
function isPlain(callee: unknown): callee is Fn {
  if (callee === latestPlain) return true;
  const taker = takers.get(callee as Fn);
  if (taker?.givesPromises !== false || taker.wraps) return false;
  latestPlain = callee;
  return true;
}

/** Stands for `callee` in a call. */
export function handOver(callee: unknown, text: string, written: number, use: CallUse, switchName?: string): Fn {
  return written !== 0 && use !== "awaited" && isPlain(callee)
    ? callee
    : routed(callee, undefined, text, written, use, switchName);
}

/** The same for a method. */
export function handOverTo(
  holder: unknown,
  key: string,
  text: string,
  written: number,
  use: CallUse,
  switchName?: string,
): Fn {
  const callee = (holder as Record<string, unknown>)[key];
  return written !== 0 && use !== "awaited" && isPlain(callee)
    ? (...args) => Reflect.apply(callee, holder, args)
    : routed(callee, holder, text, written, use, switchName);
}
