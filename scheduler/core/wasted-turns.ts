import { executionAsyncResource } from "node:async_hooks";
import { setImmediate } from "./timers.ts";

// A rate limiter begins a few jobs each time its interval fires. A turn that went to cancelled jobs alone has used up
// nothing, so the next need not be waited for.

type Interval = NodeJS.Timeout & { _repeat?: number | null; _destroyed?: boolean; _onTimeout?: (() => void) | null };

/** A job that began this shortly before a refusal had the same turn. */
const TURN_MS = 5;

let liveJobAt = -Infinity;
/** The interval that is being fired early. */
let firing: Interval | undefined;
let isDue = false;

export function noteLiveJob(): void {
  liveJobAt = performance.now();
}

export function noteRefusedJob(): void {
  const interval = firing ?? (executionAsyncResource() as Interval);
  if (isDue || !interval._repeat) return;
  const turnBegan = performance.now() - TURN_MS;
  isDue = true;
  setImmediate(() => {
    isDue = false;
    if (liveJobAt < turnBegan && !interval._destroyed) fireEarly(interval);
  });
}

function fireEarly(interval: Interval): void {
  firing = interval.refresh();
  try {
    interval._onTimeout?.();
  } finally {
    firing = undefined;
  }
}
