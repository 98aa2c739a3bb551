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

const PEEK = { depth: 0, customInspect: false, maxStringLength: 0, breakLength: Infinity };

/** Nothing else tells without adding a handler, which would keep a rejection from being reported. */
export function isUnsettled(promise: Promise<unknown> | undefined): boolean {
  return promise !== undefined && /^[^{]*\{\s*<pending>/.test(inspect(promise, PEEK));
}
