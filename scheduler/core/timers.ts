import timers from "node:timers";

// Taken before a host wraps the public ones: the scheduler's own timers belong to no scope.
export const { setTimeout, clearTimeout, setInterval, clearInterval, setImmediate, clearImmediate } = timers;

const LONGEST_TIMER = 2 ** 31 - 1;

/** Like `setTimeout`, but for any length of time. Returns the function that calls it off. */
export function after(ms: number, action: () => void): () => void {
  let timer: NodeJS.Timeout;
  const arm = (left: number): void => {
    timer = left > LONGEST_TIMER ? setTimeout(arm, LONGEST_TIMER, left - LONGEST_TIMER) : setTimeout(action, left);
  };
  arm(Math.max(0, ms));
  return () => clearTimeout(timer);
}

/** Waits for `work`, but no longer than `ms`. */
export function atMost(ms: number, work: PromiseLike<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const callOff = after(ms, resolve);
    const finish = (): void => {
      callOff();
      resolve();
    };
    work.then(finish, finish);
  });
}

/** How long cancelled work has to clean up, where someone waits for it. */
export const CLEAN_UP_MS = 2000;
