import { memberOf } from "./quiet-reading.ts";

/** Thrown by a cancelled Pending, and into the work that is being cancelled. */
export class PendingCancelled extends Error {
  static {
    this.prototype.name = "PendingCancelled";
  }
}

/** The reason of a cell that was stopped. */
export class Interrupted extends PendingCancelled {
  static {
    this.prototype.name = "Interrupted";
  }
}

/** A Pending was used in a state that does not allow it. */
export class InvalidStateError extends Error {
  static {
    this.prototype.name = "InvalidStateError";
  }
}

/** A wait or a cell ran out of time. */
export class TimeoutError extends Error {
  static {
    this.prototype.name = "TimeoutError";
  }
}

/** The thread that held a task crashed, exited or could not start. */
export class ThreadError extends Error {
  static {
    this.prototype.name = "ThreadError";
  }
}

const cancellationReasons = new WeakSet<object>();

/** @internal */
export function markAsCancellation(reason: Error): void {
  cancellationReasons.add(reason);
}

/**
 * Whether this error only says that work was cancelled, which is never worth a report.
 * @internal
 */
export function isCancellation(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if (error instanceof PendingCancelled || cancellationReasons.has(error)) return true;
  return error.name === "AbortError" && error.cause !== error && isCancellation(error.cause);
}

const MOST_CAUSES = 8;

/**
 * A stream or a library tells in its own words what a cancellation did to it.
 * @internal
 */
export function isCausedByCancellation(error: unknown, depth = 0): boolean {
  if (isCancellation(error)) return true;
  return depth < MOST_CAUSES && isCausedByCancellation(memberOf(error, "cause"), depth + 1);
}
