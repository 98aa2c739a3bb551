import { clearTimeout, setTimeout } from "../../../scheduler/basics.ts";
import { currentContext, detached, isUserOnStack, runInContext } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { isOwnWork, ownOperation } from "./operation.ts";

// Bottleneck books a time for each job by the clock, whether the job then runs or throws. A stopped cell's thousand
// jobs would hold up the next cell for minutes, and nothing from outside can give those times back.

interface Job {
  options: { id: string };
  task: (...args: unknown[]) => unknown;
  doDrop(why: { error: Error }): void;
}

interface Booking {
  job: Job;
  timeout: NodeJS.Timeout & { _onTimeout: () => void };
}

interface List {
  length: number;
  shift(): Job;
  push(job: Job): void;
}

export interface Limiter {
  jobStatus(id: string): string | null;
  _receive(job: Job): unknown;
  _addToQueue(job: Job): Promise<boolean>;
  _run(index: string, job: Job, wait: number): unknown;
  _registerLock: { schedule(task: () => Promise<void>): Promise<void> };
  _queues: { _lists: List[] };
  _scheduled: Record<string, Booking>;
  /** One that is kept in Redis has no `_nextRequest`. */
  _store: { _nextRequest?: number; storeOptions: { minTime: number } };
}

const aborted = new WeakMap<Job, Error>();
const bookedFor = new WeakMap<Job, number>();
const duePurges = new WeakSet<Limiter>();

function dropQueued(list: List): void {
  const jobs = Array.from({ length: list.length }, () => list.shift());
  for (const job of jobs) {
    const error = aborted.get(job);
    if (error) job.doDrop({ error });
    else list.push(job);
  }
}

function rebook(booking: Booking, at: number): void {
  const execute = booking.timeout._onTimeout;
  clearTimeout(booking.timeout);
  booking.timeout = setTimeout(execute, Math.max(0, at - Date.now())) as Booking["timeout"];
  bookedFor.set(booking.job, at);
}

function purge(limiter: Limiter): void {
  duePurges.delete(limiter);
  limiter._queues._lists.forEach(dropQueued);
  const store = limiter._store;
  const { minTime } = store.storeOptions;
  const waiting = Object.values(limiter._scheduled).filter(
    ({ job }) => limiter.jobStatus(job.options.id) === "RUNNING",
  );
  let next = Date.now() + minTime;
  for (const booking of waiting.sort((a, b) => bookedFor.get(a.job)! - bookedFor.get(b.job)!)) {
    const error = aborted.get(booking.job);
    if (error) {
      // It holds a slot, which only running it gives back.
      booking.job.task = () => Promise.reject(error);
      rebook(booking, Date.now());
    } else if (store._nextRequest) {
      if (next < bookedFor.get(booking.job)!) rebook(booking, next);
      next += minTime;
    }
  }
  if (store._nextRequest) store._nextRequest = Math.min(store._nextRequest, next);
}

function ownJob(limiter: Limiter, job: Job): void {
  const { task } = job;
  const context = currentContext();
  // It would run in the context of whichever job had ended.
  job.task = (...args) => runInContext(context, () => task(...args));
  const release = ownOperation((error) => {
    aborted.set(job, error);
    if (duePurges.has(limiter)) return;
    duePurges.add(limiter);
    // Under this lock no job is on its way from the queue to a booking.
    void detached(() => limiter._registerLock.schedule(async () => purge(limiter)));
  });
  // A handler on its promise would keep a failure from being reported.
  for (const name of ["_resolve", "_reject"]) {
    const settle = Reflect.get(job, name) as (outcome: unknown) => void;
    Reflect.set(job, name, (outcome: unknown) => {
      release();
      settle(outcome);
    });
  }
}

export function ownBookings(prototype: Limiter): void {
  const [receive, addToQueue, run] = ["_receive", "_addToQueue", "_run"].map(
    (name) => Reflect.get(prototype, name) as (...args: unknown[]) => unknown,
  );
  replace([prototype], "_receive", function (this: Limiter, job: Job) {
    // A limiter passes jobs on to one that is chained to it in anyone's context.
    if (isOwnWork() && isUserOnStack()) ownJob(this, job);
    return receive!.call(this, job);
  });
  replace([prototype], "_addToQueue", function (this: Limiter, job: Job) {
    const error = aborted.get(job);
    if (!error) return addToQueue!.call(this, job);
    job.doDrop({ error });
    return Promise.resolve(false);
  });
  replace([prototype], "_run", function (this: Limiter, index: string, job: Job, wait: number) {
    bookedFor.set(job, Date.now() + wait);
    return run!.call(this, index, job, wait);
  });
}
