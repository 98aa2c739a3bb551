import { AsyncResource } from "node:async_hooks";
import { setImmediate } from "./timers.ts";

/** How long queued calls may keep timers and I/O waiting. Breaking into a large batch costs much memory. */
const SLICE_MS = { usual: 4, largeBatch: 60 };
const LARGE_BATCH = 10_000;
export const RESOLVED = Promise.resolve();
const RESOURCE_OPTIONS = { requireManualDestroy: true };
const CALLS_BETWEEN_CLOCK_READS = 64;

/** A call together with the async context that asked for it. */
export abstract class QueuedCall extends AsyncResource {
  next: QueuedCall | undefined;

  constructor() {
    super("Caller", RESOURCE_OPTIONS);
  }

  /** It must not throw. */
  abstract run(): void;
}

class PlainCall extends QueuedCall {
  readonly run: () => void;

  constructor(run: () => void) {
    super();
    this.run = run;
  }
}

let first: QueuedCall | undefined;
let last: QueuedCall | undefined;
let drainDue = false;
let sliceStart: number | undefined;
let sliceSpent = false;
let length = 0;
let count = 0;

/**
 * Calls run as promise jobs, which is
 * several times faster than a turn of the event loop each, and give way to the loop when their slice is spent.
 */
export function enqueue(queued: QueuedCall): void {
  if (last) last.next = queued;
  else first = queued;
  last = queued;
  length++;
  if (drainDue) return;
  drainDue = true;
  void RESOLVED.then(drain);
}

/** Runs `call`, which must not throw, in order and in the present async context. */
export function runSoon(call: () => void): void {
  enqueue(new PlainCall(call));
}

function startSlice(): void {
  sliceStart = undefined;
  sliceSpent = false;
  if (first) drain();
}

function drain(): void {
  if (sliceStart === undefined) {
    sliceStart = performance.now();
    setImmediate(startSlice);
  }
  const slice = length > LARGE_BATCH ? SLICE_MS.largeBatch : SLICE_MS.usual;
  while (first && !sliceSpent) {
    const queued = first;
    first = queued.next;
    queued.next = undefined;
    length--;
    if (!first) last = undefined;
    queued.runInAsyncScope(() => queued.run());
    queued.emitDestroy();
    if (++count % CALLS_BETWEEN_CLOCK_READS === 0) sliceSpent = performance.now() - sliceStart > slice;
  }
  drainDue = first !== undefined;
}

/** Picks up again after a stack was ended in the middle of a call. */
export function recoverRunQueue(): void {
  drainDue = false;
  setImmediate(startSlice);
}
