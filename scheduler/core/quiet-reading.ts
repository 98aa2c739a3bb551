import { inspect, types } from "node:util";

// Looks at the user's values without any effect on them.

/** Reads a member again without running a getter or a trap a second time. */
export function memberOf(holder: unknown, key: string): unknown {
  for (let link = holder; link && !types.isProxy(link); link = Object.getPrototypeOf(link)) {
    const descriptor = Object.getOwnPropertyDescriptor(link, key);
    if (descriptor) return descriptor.value;
  }
  return undefined;
}

/** The same for a value and the keys that lead on from it. Turning an object into a key would run its code. */
export function valueAt([root, ...keys]: unknown[]): unknown {
  return keys.reduce((holder, key) => (Object(key) === key ? undefined : memberOf(holder, key as string)), root);
}

const PEEK = { depth: 0, customInspect: false, maxStringLength: 0, breakLength: Infinity };

/** Nothing else tells without adding a handler, which would keep a rejection from being reported. */
export function stateOf(promise: Promise<unknown>): "pending" | "rejected" | "fulfilled" {
  const [, state = "fulfilled"] = /^[^{]*\{\s*<(pending|rejected)>/.exec(inspect(promise, PEEK)) ?? [];
  return state as "pending";
}

export function isUnsettled(promise: Promise<unknown> | undefined): boolean {
  return promise !== undefined && stateOf(promise) === "pending";
}

/** Any other has methods of its own, which someone may call. */
export function isPlainPromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && value.constructor === Promise && Object.keys(value).length === 0;
}
