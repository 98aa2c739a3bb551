import { types } from "node:util";
import { currentContext } from "./context.ts";
import { drain } from "./drain.ts";
import { markAsCancellation } from "./errors.ts";
import { Pending } from "./pending.ts";
import { isUnsettled, memberOf } from "./quiet-reading.ts";
import type { Owned, Scope } from "./scope.ts";
import { WeakList } from "./weak-list.ts";

// Some libraries give a promise with a `cancel` method, as for a query or a task that waits in their own queue. It
// belongs to the work that first got it from a call, and is cancelled with that.

interface Cancellable extends PromiseLike<unknown> {
  cancel(): unknown;
}

/** Looking into a promise is slow, and work that ends normally should not wait for that. */
const MOST_LOOKED_INTO = 100;

const known = new WeakSet<object>();
const bags = new WeakMap<Scope, ResultBag>();
/** Those of work that is not cancelled. */
const liveBags = new Set<WeakRef<ResultBag>>();
/** Those whose work has just been cancelled. All of one Stop are judged together. */
let due: Cancellable[] = [];

function isCancellable(value: unknown): value is Cancellable {
  // The quick test first: this is asked at many awaits.
  const mayBe = typeof value === "object" && value !== null && !types.isProxy(value) && "cancel" in value;
  // A Pending has a scope of its own, which may have left this one.
  if (!mayBe || value instanceof Pending) return false;
  return typeof memberOf(value, "cancel") === "function" && typeof memberOf(value, "then") === "function";
}

/** The library fails it in its own words. */
function excuse(error: unknown): void {
  if (error instanceof Error) markAsCancellation(error);
}

/** Only a native promise can be looked into. */
function mayBeWaiting(result: Cancellable): boolean {
  drain.steps++;
  return !types.isPromise(result) || isUnsettled(result);
}

/** Resolves once the result has settled. */
function cancel(result: Cancellable): PromiseLike<unknown> {
  drain.steps++;
  // The `then` of a promise's subclass may begin a lazy query.
  const settled = types.isPromise(result)
    ? Promise.prototype.then.call(result, undefined, excuse)
    : result.then(undefined, excuse);
  new Promise((resolve) => resolve(result.cancel())).catch(() => {});
  return settled;
}

/** A query of postgres.js notes the server's process once it has been sent. */
function serverOf(result: Cancellable): unknown {
  const state = memberOf(result, "state");
  return memberOf(state, "pid") === undefined ? undefined : state;
}

/**
 * The server cancels whichever query it is running when it hears, which may be the next in the pipeline. So where other
 * work has a query there, none is cancelled. And the last stays until it is alone, in front of any that come later.
 */
function cancelSent(pipeline: Cancellable[], isShared: boolean): void {
  if (isShared) return;
  const [last, ...earlier] = pipeline.toReversed();
  if (earlier.length === 0) void cancel(last!);
  else void Promise.all(earlier.map(cancel)).then(() => cancelSoon([last!]));
}

function cancelDue(): void {
  const waiting = due.filter(mayBeWaiting);
  due = [];
  const pipelines = new Map<unknown, Cancellable[]>();
  // From the back, or cancelling one that runs would begin the next.
  for (const result of waiting.toReversed()) if (!serverOf(result)) void cancel(result);
  for (const result of waiting.filter(serverOf)) {
    const pipeline = pipelines.get(serverOf(result)) ?? [];
    pipeline.push(result);
    pipelines.set(serverOf(result), pipeline);
  }
  if (pipelines.size === 0) return;
  const inUse = new Set([...liveBags].flatMap((bag) => bag.deref()?.waiting.map(serverOf) ?? []));
  for (const [server, pipeline] of pipelines) cancelSent(pipeline, inUse.has(server));
}

function cancelSoon(results: Cancellable[]): void {
  if (due.length === 0) queueMicrotask(cancelDue);
  for (const result of results) due.push(result);
}

/** Weak, since nothing tells when a result has settled without changing what it does. One that waits is in a queue. */
class ResultBag implements Owned {
  readonly #scope: Scope;
  readonly #results = new WeakList<Cancellable>();
  readonly #self: WeakRef<ResultBag> = new WeakRef(this);

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.own(this);
    liveBags.add(this.#self);
  }

  add(result: Cancellable): void {
    this.#results.add(result);
  }

  stop(): void {
    bags.delete(this.#scope);
    liveBags.delete(this.#self);
    this.#scope.release(this);
    cancelSoon(this.#results.takeAll());
  }

  abandon(): void {
    this.stop();
  }

  isSpent(): boolean {
    const isSpent = this.#results.length <= MOST_LOOKED_INTO && this.waiting.length === 0;
    if (isSpent) liveBags.delete(this.#self);
    return isSpent;
  }

  get waiting(): Cancellable[] {
    return this.#results.alive().filter(mayBeWaiting);
  }
}

/** Stands around a call whose result may be such a promise. */
export function ownResult<Value>(value: Value): Value {
  if (!isCancellable(value) || known.has(value)) return value;
  known.add(value);
  const scope = currentContext().scope?.owner();
  // That of a clean-up is let finish.
  if (!scope || scope.reason) return value;
  const bag = bags.get(scope) ?? new ResultBag(scope);
  bags.set(scope, bag);
  bag.add(value);
  return value;
}
