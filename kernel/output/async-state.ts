import { inspect } from "node:util";
import { clearImmediate, clearTimeout, setImmediate, setTimeout } from "../../scheduler/timers.ts";

function hideSymbols(this: object): object {
  for (const key of Object.getOwnPropertySymbols(this)) Reflect.defineProperty(this, key, { enumerable: false });
  // An object that returns itself is then shown the usual way.
  return this;
}

/** Node keeps the async context on each promise and timer, so printing one would print the kernel's insides too. */
export function hideAsyncState(): void {
  const [timeout, immediate] = [setTimeout(() => {}), setImmediate(() => {})];
  clearTimeout(timeout);
  clearImmediate(immediate);
  for (const prototype of [Promise.prototype, Object.getPrototypeOf(timeout), Object.getPrototypeOf(immediate)]) {
    Object.defineProperty(prototype, inspect.custom, { value: hideSymbols, writable: true, configurable: true });
  }
}
