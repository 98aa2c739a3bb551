import { pollAlarm } from "../core/alarm.ts";
import { caller } from "../core/caller.ts";
import { INLINE_TARGET, POOL_TARGET } from "../core/caller-ids.ts";
import { checkpoint } from "../core/cancellation.ts";
import { sleep } from "../core/sleep.ts";
import { isUsersCode } from "../core/compiled-code.ts";
import { emptyContext, runInContext } from "../core/context.ts";
import { Pending } from "../core/pending.ts";
import { runSoon } from "../core/run-queue.ts";
import { Arrival } from "../travel/arrival.ts";
import { isObject } from "../travel/origins.ts";
import { packError, packResult } from "../travel/pack.ts";
import { isBlocked } from "./blocking.ts";
import { ACTIVE, ownControl, STARTED } from "./control.ts";
import type { Job, Outcome } from "./messages.ts";
import { runService } from "./services.ts";
import { catchUpWith } from "./setups.ts";

/** The jobs that other threads have given to this one, by id. */
export const runningJobs = new Map<string, Pending>();

/** Set while a job waits for its imports. Later jobs wait too, so that all begin in order. */
let importing: Promise<unknown> | undefined;

/** Holds all jobs back until `work` is done. */
export function holdJobsUntil(work: Promise<unknown>): void {
  const release = (): void => {
    if (importing === hold) importing = undefined;
  };
  const hold: Promise<unknown> = work.then(release, release);
  importing = hold;
}

function arrive({ parcel, target, setups }: Job): Arrival | Promise<Arrival> {
  const isFromHere = target === INLINE_TARGET;
  const reception = { keepsState: target !== POOL_TARGET && !isFromHere, isFromHere };
  return catchUpWith(setups, parcel.from)?.then(() => Arrival.of(parcel, reception)) ?? Arrival.of(parcel, reception);
}

/** Runs a job that came from elsewhere as a Pending of this thread. `number` is 0 unless the hub counts it. */
export function acceptJob(job: Job, number: number, reply: (outcome: Outcome) => void): void {
  const poolDepth = job.poolDepth + (job.target === POOL_TARGET ? 1 : 0);
  const context = { ...emptyContext, carried: job.carried, poolDepth, job: number };
  const pending = runInContext(context, () => new Pending({ metadata: { name: job.service ?? "job" } }));
  let arrival: Arrival | undefined;
  const call = (contents: Arrival): unknown => {
    arrival = contents;
    // Loading may have taken long enough for the job to be cancelled.
    checkpoint();
    const [fn, ...args] = contents.call as [(...args: unknown[]) => unknown, ...unknown[]];
    // A plain script may have sent it. Its awaits have no guards then, so only its result shows that it has cleaned up.
    if (job.leavesProcess && !isUsersCode(fn)) pending.scope.deliveredUnguarded = true;
    return job.delay > 0 ? sleep(job.delay).then(() => fn(...args)) : fn(...args);
  };
  const work = (): unknown => {
    if (job.service) return runService(job.service, job.parcel);
    const contents = importing ? importing.then(() => arrive(job)) : arrive(job);
    if (!(contents instanceof Promise)) return call(contents);
    const result = contents.then(call);
    holdJobsUntil(contents);
    return result;
  };
  const begin = (): void => {
    const control = ownControl();
    // In this order: the hub posts a cancellation and then reads the number, so one of the two sees the other.
    if (number > 0) Atomics.store(control, STARTED, number);
    pollAlarm();
    Atomics.store(control, ACTIVE, number);
    pending.run(work, context);
    Atomics.store(control, ACTIVE, 0);
  };
  runningJobs.set(job.id, pending);
  if (!job.service) caller.unfinished.add(pending);
  pending.observe();
  pending.watch(() => {
    runningJobs.delete(job.id);
    const outcome = outcomeOf(pending, job, arrival);
    const warnings = arrival?.leave() ?? [];
    reply(warnings.length > 0 ? { ...outcome, warnings } : outcome);
  });
  if (!caller.running && !job.service) pending.cancel(`The caller "${caller.name}" has stopped`);
  if (isBlocked()) begin();
  else runSoon(begin);
}

function outcomeOf(pending: Pending, job: Job, arrival: Arrival | undefined): Outcome {
  if (pending.cancelled) return { kind: "cancelled", message: pending.scope.reason?.message ?? "" };
  try {
    const value = pending.result();
    if (!isObject(value) && typeof value !== "symbol") return { kind: "primitive", value };
    // A buffer that was moved to a passing task moves back with the result; a named thread may be keeping it.
    const movable = job.target === POOL_TARGET ? job.transfer : [];
    return { kind: "value", ...packResult(value, arrival?.homes, movable, job.leavesProcess) };
  } catch (error) {
    return { kind: "error", parcel: packError(error, arrival?.homes), transfer: [] };
  }
}
