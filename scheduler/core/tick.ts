import { TICK } from "./compiled-code.ts";
import { detached } from "./context.ts";
import { setImmediate, setTimeout } from "./timers.ts";

/*
 * How a cancellation gets into code that never yields, at no cost while there is none.
 *
 * The compiler puts a call to a global function, the tick, at the top of each function and loop. It is empty, so V8
 * inlines it away. To get in, it is replaced with one that looks at the running code's scope and may throw. V8 then
 * drops the code that inlined the old one, even in the middle of a loop. Another thread does the replacing through the
 * inspector, which can break in anywhere but cannot throw.
 *
 * Reading shared memory in each round instead makes hot loops up to three times slower. Ending the stack by force skips
 * every `finally`, a library's too.
 */

/**
 * At the top of a function it is given `~site`, which is negative. In a loop it is given what the tick before that loop
 * returned: the number of cancellations up to then.
 */
export type Tick = (where?: number) => number;

/** Each change of the tick costs all optimised code, so it stays watchful for this long after it was last needed. */
const WATCHFUL_MS = 1000;

export const alert = {
  /** While this is off, even the watchful tick does nothing. */
  isOn: false,
  cancellations: 0,
};

let look: Tick | undefined;
/** While one of these holds, the alert is raised again at each turn of the event loop. */
const demands = new Set<() => boolean>();
let isRenewalDue = false;
let calmDown: NodeJS.Timeout | undefined;

function setTick(tick: Tick): void {
  // Deleting first gives V8 a fresh cell, which it may again assume to be constant.
  Reflect.deleteProperty(globalThis, TICK);
  Object.defineProperty(globalThis, TICK, { value: tick, configurable: true });
}

const calm: Tick = () => 0;
const watchful: Tick = (where) => (alert.isOn ? look!(where) : alert.cancellations);

function becomeCalm(): void {
  calmDown = undefined;
  setTick(calm);
  lowerAlert();
}

/** `onAlert` is what a tick does while the alert is on. */
export function installTick(onAlert: Tick): void {
  look = onAlert;
  setTick(calm);
}

/** Has the code that is about to run look at its scope, until it turns out not to be cancelled. */
export function raiseAlert(): void {
  if (!look || alert.isOn) return;
  alert.isOn = true;
  if (calmDown) return void calmDown.refresh();
  setTick(watchful);
  calmDown = detached(() => setTimeout(becomeCalm, WATCHFUL_MS).unref());
}

/** For code that turns out not to be cancelled, and must run at full speed. */
export function lowerAlert(): void {
  alert.isOn = false;
  if (demands.size === 0 || isRenewalDue) return;
  isRenewalDue = true;
  detached(() => setImmediate(renew).unref());
}

function renew(): void {
  isRenewalDue = false;
  for (const holds of demands) if (!holds()) demands.delete(holds);
  if (demands.size > 0) raiseAlert();
}

/** For cancelled work whose functions a library may call at any time. */
export function keepAlertWhile(holds: () => boolean): void {
  if (!look) return;
  demands.add(holds);
  raiseAlert();
}

/**
 * Raises the alert for code that is running now. The inspector calls this at any point of that code, Node's timers
 * included, so it touches nothing else. The tick is set even if it is watchful, since a loop may have read the flag
 * once and for all.
 */
export function breakIn(): void {
  alert.isOn = true;
  setTick((where) => {
    alert.isOn = false;
    setTick(watchful);
    raiseAlert();
    return look!(where);
  });
}
