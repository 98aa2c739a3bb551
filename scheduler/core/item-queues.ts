import { currentContext } from "./context.ts";
import { drainOn } from "./drain.ts";
import { isCancellation } from "./errors.ts";
import { Job } from "./job.ts";
import { memberOf } from "./quiet-reading.ts";
import type { Owned, Scope } from "./scope.ts";
import { standInFor } from "./stand-ins.ts";

// For a library's queue that takes items for one worker function, as in `queue = fastq(worker, 2)`. No function is
// handed over with an item. So each item is noted as it goes in, and the worker runs for the work that put it there.

type Fn = (...args: unknown[]) => unknown;
type ItemQueue = Record<string, unknown> & { idle(): boolean };

const WAYS_IN = ["push", "unshift", "pushAsync", "unshiftAsync"];

/** These libraries copy each other's methods, but share no class. */
export function isItemQueue(value: unknown): value is ItemQueue {
  const has = (name: string): boolean => typeof memberOf(value, name) === "function";
  return typeof value === "object" && has("push") && has("idle") && has("running");
}

/** The jobs of the waiting items. Items may be equal, so each has a line. */
class Tickets {
  readonly #lines = new Map<unknown, (Job | undefined)[]>();

  add(given: unknown, isUrgent: boolean): void {
    const context = currentContext();
    const scope = context.scope?.owner();
    const job = scope && new Job(context, scope);
    for (const item of withMembers(given)) {
      const line = this.#lines.get(item) ?? [];
      if (isUrgent) line.unshift(job);
      else line.push(job);
      this.#lines.set(item, line);
    }
  }

  take(given: unknown): Job | undefined {
    const jobs = withMembers(given).map((item) => this.#lines.get(item)?.[0]);
    // A batch that the queue has put together runs if anyone still wants a part of it.
    const job = jobs[0] ?? jobs.find((each) => each && !each.refusal) ?? jobs[1];
    for (const item of withMembers(given)) {
      const line = this.#lines.get(item);
      line?.shift();
      if (line?.length === 0) this.#lines.delete(item);
    }
    return job;
  }

  clear(): void {
    this.#lines.clear();
  }
}

/** Some queues take a list for one item, and some for many. */
function withMembers(given: unknown): unknown[] {
  return Array.isArray(given) ? [given, ...(given as unknown[])] : [given];
}

/** The queue keeps a slot until it hears from `done`, which a worker that is stopped may never get to call. */
function ownCallback(done: Fn, scope: Scope | undefined, refusal: Error | undefined): Fn {
  let hasFailed = false;
  const fail = (reason = scope?.reason): void => {
    hasFailed = true;
    scope?.release(owned);
    // Not at once, since the queue goes on to its next item from there.
    drainOn(() => void done(reason));
  };
  const owned: Owned = { stop: fail, abandon: fail };
  if (refusal) fail(refusal);
  else if (!scope?.reason) scope?.own(owned);
  return standInFor(done, (self, args) => {
    scope?.release(owned);
    return hasFailed ? undefined : Reflect.apply(done, self, args);
  });
}

function serve(worker: Fn, tickets: Tickets): Fn {
  return standInFor(worker, (self, args) => {
    const [item, done] = args;
    const job = tickets.take(item);
    if (!job) return Reflect.apply(worker, self, args);
    if (typeof done !== "function") return job.run(worker, self, args);
    const { refusal } = job;
    const callback = ownCallback(done as Fn, job.owner, refusal);
    try {
      return refusal ? undefined : job.run(worker, self, [item, callback]);
    } catch (error) {
      // The callback has told of it, and the queue expects no throw.
      if (!isCancellation(error)) throw error;
      return undefined;
    }
  });
}

function noteItems(queue: ItemQueue, tickets: Tickets): void {
  for (const name of WAYS_IN) {
    const add = memberOf(queue, name);
    if (typeof add !== "function") continue;
    const addNoted = standInFor(add, (self, args) => {
      // Items may have been taken out without being worked on.
      if (queue.idle()) tickets.clear();
      tickets.add(args[0], name.startsWith("unshift"));
      return Reflect.apply(add, self, args);
    });
    Reflect.set(queue, name, addNoted);
  }
}

/**
 * Makes a queue whose items are followed. Only its result shows that a function makes such a queue, and by then it has
 * the worker. So it is called again, and the first queue, still empty, is dropped.
 */
export function remakeItemQueue(make: Fn, self: unknown, args: unknown[]): unknown {
  const tickets = new Tickets();
  const served = args.map((arg) => (typeof arg === "function" ? serve(arg as Fn, tickets) : arg));
  const queue = Reflect.apply(make, self, served) as ItemQueue;
  noteItems(queue, tickets);
  return queue;
}
