import { BoundedMap } from "./bounded-map.ts";

/*
 * A call is watched for functions that it may hand to a queue. That is a mere `typeof`, but V8 must then really allocate
 * an argument that it could have optimised away, which makes vector arithmetic several times slower.
 *
 * So each such place in the code has a switch: a global that is `true` once the call has long been made with no job.
 * V8 takes it for a constant, as it does the tick, and drops the watching.
 */

/** From here on the global exists, so that code which V8 has optimised depends on it, and is dropped when it changes. */
const WARM = 8;
const QUIET = 1000;

const counts = new BoundedMap<string, number>(10_000);

function setSwitch(name: string, value: true | 0): void {
  Reflect.deleteProperty(globalThis, name);
  Reflect.defineProperty(globalThis, name, { value, configurable: true });
}

/** The call with the switch `name` has been made with nothing to follow. */
export function noteQuiet(name: string): undefined {
  const count = (counts.get(name) ?? 0) + 1;
  counts.set(name, count);
  if (count === WARM) setSwitch(name, 0);
  else if (count === QUIET) setSwitch(name, true);
}

/** It has handed over a job, and is watched for good. */
export function noteJob(name: string): void {
  counts.set(name, -Infinity);
}
