import { setImmediate } from "./timers.ts";

// A library's queue goes from one refused job to the next in promise jobs alone. With tens of thousands waiting, that
// keeps the event loop from turning for seconds. Ending it by force would leave the queue stuck for good.

/** How long refusals may follow each other before the event loop gets a turn. */
const SLICE_MS = 5;

/** A queue comes to an end. What is refused at a high rate for longer than this is trying again for ever. */
const LONGEST_RUN_MS = 30_000;
const FEWEST_PER_MS = 0.2;

const runs = new WeakMap<object, { since: number; count: number }>();
let sliceEndsAt: number | undefined;
let isCounted = false;

export const drain = {
  /** Goes up for as long as a cancellation makes headway: for each thing that it ends, and each job that it refuses. */
  steps: 0,
};

function countStep(): void {
  isCounted = false;
  drain.steps++;
}

/** For a refusal that has to be thrown on the spot. It counts once the stack has unwound, as a loop's never does. */
export function noteRefusal(): void {
  if (!isCounted) queueMicrotask(countStep);
  isCounted = true;
}

/** Asked for each refusal of what a package begins for `scope`. One that keeps to a rate is never cut off. */
export function mayGoOnDraining(scope: object): boolean {
  const run = runs.get(scope) ?? { since: performance.now(), count: 0 };
  runs.set(scope, run);
  run.count++;
  const lasted = performance.now() - run.since;
  return lasted < LONGEST_RUN_MS || run.count < lasted * FEWEST_PER_MS;
}

/** Goes on to a queue's next entry in a promise job, or after a turn of the event loop if one is due. */
export function drainOn(next: () => void): void {
  if (sliceEndsAt === undefined) setImmediate(() => (sliceEndsAt = undefined));
  sliceEndsAt ??= performance.now() + SLICE_MS;
  if (performance.now() < sliceEndsAt) queueMicrotask(next);
  else setImmediate(next);
}

export function refuseInTurn(reason: Error): Promise<never> {
  return new Promise((_, reject) => drainOn(() => reject(reason)));
}
