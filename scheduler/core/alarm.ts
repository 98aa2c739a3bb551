/**
 * Each thread has one word of shared memory that other threads bump after posting to it. Code that keeps the
 * event loop from turning can still notice, and fetch its messages by hand.
 */
export type Alarm = Int32Array;

export function createAlarm(): Alarm {
  return new Int32Array(new SharedArrayBuffer(4));
}

let own = createAlarm();
let seen = 0;
const listeners = new Set<() => void>();

export function ownAlarm(): Alarm {
  return own;
}

/** Takes the word that the thread's creator already holds. */
export function adoptAlarm(alarm: Alarm): void {
  own = alarm;
}

export function ring(alarm: Alarm): void {
  Atomics.add(alarm, 0, 1);
  Atomics.notify(alarm, 0);
}

export function onAlarm(listener: () => void): void {
  listeners.add(listener);
}

/** Whether there may be messages that have not been fetched. */
export function isRinging(): boolean {
  return Atomics.load(own, 0) !== seen;
}

export function pollAlarm(): void {
  const rung = Atomics.load(own, 0);
  if (rung === seen) return;
  seen = rung;
  for (const listener of listeners) listener();
}

/**
 * `pollAlarm` for code that has just resumed from an await. An atomic read would slow each await, and V8 can reuse a
 * plain one only in a loop that never yields.
 */
export function pollAlarmOnResuming(): void {
  if (own[0] !== seen) pollAlarm();
}

/** Blocks the thread until the alarm rings or the time is up. */
export function waitForAlarm(ms = Infinity): void {
  Atomics.wait(own, 0, seen, ms);
  pollAlarm();
}
