import { EventEmitter } from "node:events";
import {
  currentContext,
  drainOn,
  memberOf,
  runInContext,
  runtime,
  standInFor,
  type Connection,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { currentReject } from "./timers.ts";

// A listener that cancelled work added is asleep: what was going on before, such as a feed of messages, calls it no
// more. It is not removed, since it may be part of a client that later cells use. It hears what those cause.

type Listener = (...args: unknown[]) => unknown;

/** Enough for the answers to requests that were on their way. More than this is a feed. */
const MOST_MISSED = 256;

/** A client that never heard an answer would take the next one for it. */
function holdBack(connection: Connection, call: () => void): void {
  if (connection.missed?.length === MOST_MISSED) connection.missed = undefined;
  connection.missed?.push(call);
}

function catchUp(connection: Connection): void {
  const missed = connection.missed ?? [];
  connection.missed = [];
  for (const call of missed) call();
}

function isEndedForGood(scope: Scope | undefined): boolean {
  return scope?.reason !== undefined && (scope.holder.endsListeners === true || isEndedForGood(scope.parent));
}

function isLaterWork(scope: Scope | undefined, stopped: Scope): boolean {
  return !scope || (!scope.cancelledScope() && scope.activeAt >= stopped.cancelledAt);
}

function hear(owner: Scope, call: () => unknown): unknown {
  const stopped = owner.cancelledScope();
  if (!stopped?.ended) return call();
  if (isEndedForGood(stopped)) return undefined;
  const { scope, connection } = currentContext();
  if (!connection) return isLaterWork(scope, stopped) ? call() : undefined;
  if (connection.usedAt < stopped.cancelledAt) return holdBack(connection, call);
  catchUp(connection);
  return call();
}

/**
 * Stands around each listener in the user's code. One that has a name may be removed by it, which works for a wrapper
 * only on Node's own emitters. So it comes with the way to its emitter: from `root`, by `keys`.
 */
function ownListener(listener: unknown, root?: unknown, keys?: string): unknown {
  const { scope } = currentContext();
  if (!scope || typeof listener !== "function") return listener;
  const call = (self: unknown, args: unknown[]): unknown => hear(scope, () => (listener as Listener).apply(self, args));
  if (keys === undefined) return standInFor(listener, call);
  const emitter = keys === "" ? root : keys.split(".").reduce(memberOf, root);
  // Some clients copy the methods instead of inheriting them.
  const isNodes =
    emitter instanceof EventEmitter || memberOf(emitter, "off") === memberOf(EventEmitter.prototype, "off");
  if (!isNodes) return listener;
  const wrapper = function (this: unknown, ...args: unknown[]): unknown {
    return call(this, args);
  };
  return Object.assign(wrapper, { listener });
}

/** The values that were sent to a subject as jobs, each with the means to fail the promise that waits for it. */
const sentJobs = new WeakMap<object, { scope: Scope | undefined; reject: Listener | undefined }>();

function sentJob(job: object): object {
  const scope = currentContext().scope?.owner();
  // That of a clean-up is let run.
  if (!scope?.reason) sentJobs.set(job, { scope, reject: currentReject() });
  return job;
}

/** Not at once, or a long line of jobs would overflow the stack. */
async function* nothingSoon(): AsyncGenerator<never> {
  await new Promise<void>(drainOn);
  yield* [];
}

function dropIfCancelled(value: unknown): boolean {
  const job = sentJobs.get(value as object);
  const reason = job?.scope?.cancelledScope()?.reason;
  if (reason) job.reject?.(reason);
  return reason !== undefined;
}

/**
 * Stands around each function that an observable's operator gets. It has a value to give, so it cannot sleep. It
 * throws, which ends its subscription and no other. One that had not been called may be a clean-up.
 *
 * `isSubscribed` says that the same work has subscribed. What the function begins is then that work's, whoever sent the
 * value: were it to fail with the sender, the subscription would end. For the same reason a cancelled job in a queue such
 * as `concatMap` does not throw, but gives no values.
 */
function ownOperator(fn: unknown, isSubscribed: boolean, isQueue: boolean): unknown {
  const owner = currentContext().scope;
  if (!owner) return fn;
  let wasCalled = false;
  return standInFor(fn as Listener, (self, args) => {
    if (isQueue && dropIfCancelled(args[0])) return nothingSoon();
    const stopped = owner.cancelledScope();
    wasCalled ||= !stopped;
    if (wasCalled && stopped) {
      const { scope, connection } = currentContext();
      if (!connection && !isLaterWork(scope, stopped)) throw stopped.reason!;
    }
    const call = (): unknown => Reflect.apply(fn as Listener, self, args);
    const context = currentContext();
    const isSentByOther = isSubscribed && !stopped && context.scope?.isWithin(owner) === false;
    return isSentByOther ? runInContext({ ...context, scope: owner }, call) : call();
  });
}

export function ownListeners(): void {
  runtime.operator = ownOperator;
  runtime.sentJob = sentJob;
  runtime.listener = ownListener;
}
