import { inspect } from "node:util";
import { clearImmediate, clearTimeout, setImmediate, setTimeout } from "../../../scheduler/basics.ts";

function hideSymbols(this: object): object {
  for (const key of Object.getOwnPropertySymbols(this)) Reflect.defineProperty(this, key, { enumerable: false });
  // An object that returns itself is then shown the usual way.
  return this;
}

function describeTimeout(this: { _idleTimeout?: number; _repeat?: unknown }): string {
  return `Timeout { ${this._repeat ? "every" : "after"}: ${this._idleTimeout} }`;
}

/** Node keeps the async context on each promise and timer, so printing one would print the kernel's insides too. */
export function hideAsyncState(): void {
  const [timeout, immediate] = [setTimeout(() => {}), setImmediate(() => {})];
  clearTimeout(timeout);
  clearImmediate(immediate);
  const show = (prototype: unknown, value: unknown): void =>
    void Object.defineProperty(prototype, inspect.custom, { value, writable: true, configurable: true });
  show(Promise.prototype, hideSymbols);
  show(Object.getPrototypeOf(timeout), describeTimeout);
  show(Object.getPrototypeOf(immediate), () => "Immediate {}");
}
