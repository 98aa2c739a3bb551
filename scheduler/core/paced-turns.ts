// A rate limiter gives a turn to each call that waits, also to those of cancelled work. It goes by the clock, so it
// cannot be hurried, and a second run would wait behind thousands of turns that nobody uses. Instead such a turn goes to
// a live call that waits in the same limiter, so the rate is kept. Limiters are used in three ways:
//
//   await limiter.take(1)     `permits.ts`
//   limit(() => work())       `job-heirs.ts`
//   limited(item)             a host's timers, since this kind books a time for each call
//
// What tells a limiter from a lock or a pipeline is that its turns come from a timer.

let isTimersTurn = false;

/** A host calls this as a library's timer fires for cancelled work. It holds until the promise jobs have run. */
export function beginPacedTurn(): void {
  if (!isTimersTurn) queueMicrotask(() => process.nextTick(() => (isTimersTurn = false)));
  isTimersTurn = true;
}

export function isPacedTurn(): boolean {
  return isTimersTurn;
}
