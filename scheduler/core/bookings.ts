import { stoppedScope } from "./cancellation.ts";
import { currentContext, type Context } from "./context.ts";
import { alert } from "./tick.ts";

// A rate limiter of the user's own may keep the time of its next free turn, and move that on for each call:
//
//   const at = Math.max(Date.now(), next); next = at + 50; await sleep(at - Date.now())
//
// The turns that cancelled work has booked, and that have yet to come, are given back before the limiter's next call.

interface Booking {
  context: Context;
  before: number;
  after: number;
  read: () => unknown;
  write: (time: number) => void;
}

/** A smaller time is one of `performance.now`. */
const EARLIEST_DATE = 1e11;

let open: Booking[] = [];
let sweepAt = 64;
let reviewedAt = 0;

function isToCome(time: number): boolean {
  return time > (time < EARLIEST_DATE ? performance.now() : Date.now());
}

/** Stands around the assignment that has moved the time from `before` to `after`. */
export function booked(before: unknown, after: unknown, read: Booking["read"], write: Booking["write"]): unknown {
  if (typeof before !== "number" || typeof after !== "number" || after <= before || !isToCome(before)) return after;
  open.push({ context: currentContext(), before, after, read, write });
  if (open.length < sweepAt) return after;
  open = open.filter((booking) => isToCome(booking.before));
  sweepAt = 64 + open.length * 2;
  return after;
}

/** Says whether it could be, which it cannot once other work has booked a later turn. */
function giveBack({ context, before, after, read, write }: Booking): boolean {
  if (!stoppedScope(context) || !isToCome(before)) return false;
  try {
    if (read() !== after) return false;
    write(before);
    return true;
  } catch {
    // What held the time is gone.
    return false;
  }
}

/** Stands at the top of a function that books. */
export function reviewBookings(): void {
  if (reviewedAt === alert.cancellations) return;
  reviewedAt = alert.cancellations;
  const latestFirst = open.toReversed();
  open = latestFirst.filter((booking) => !giveBack(booking)).reverse();
}
