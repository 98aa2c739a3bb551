/** Words of shared memory between a thread and the main one, for what cannot wait for a message. */
export type Control = Int32Array;

/** Held by the thread while it must not be terminated, and for good by whoever terminates it. */
const LIFE = 0;
/** The number of the last job that the thread began. */
export const STARTED = 1;
/** The number of the job whose code is running, or 0 if that is not known. */
export const ACTIVE = 2;

const FREE = 0;
const HELD = 1;
const DOOMED = 2;
/** A thread that dies with the lock, as when it runs out of memory, never gives it back. */
const PATIENCE_MS = 1000;

export function createControl(): Control {
  return new Int32Array(new SharedArrayBuffer(3 * 4));
}

let own = createControl();

export function adoptControl(control: Control): void {
  own = control;
}

export function ownControl(): Control {
  return own;
}

/** Runs native code that would abort the process if its thread were terminated inside it, as zeromq does. */
export function withoutTermination<T>(action: () => T): T {
  while (Atomics.or(own, LIFE, HELD) & DOOMED) {
    Atomics.and(own, LIFE, ~HELD);
    Atomics.notify(own, LIFE);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }
  try {
    return action();
  } finally {
    if (Atomics.and(own, LIFE, ~HELD) & DOOMED) Atomics.notify(own, LIFE);
  }
}

/** Returns once the thread is outside `withoutTermination`, which it never enters again. */
export function doom(control: Control): void {
  if (Atomics.or(control, LIFE, DOOMED) !== FREE) Atomics.wait(control, LIFE, HELD | DOOMED, PATIENCE_MS);
}

const controls = new Set<Control>();

/** Keeps track of a thread for `doomAll`. Returns the function that forgets it. */
export function registerControl(control: Control): () => void {
  controls.add(control);
  return () => controls.delete(control);
}

/** Makes it safe to end the process. */
export function doomAll(): void {
  for (const control of controls) doom(control);
}
