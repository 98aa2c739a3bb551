import { siteOf } from "./compiled-code.ts";
import { wrappedSites } from "./interruption.ts";
import { isPlainAsync } from "./job.ts";
import { originalOf } from "./stand-ins.ts";

/**
 * For a function that a library has wrapped, as in `limited = limiter.wrap(fn)`. Calls of the wrapper pass no function,
 * so `handoffs.ts` does not see them. But a wrapper that queues or tries again calls it in the caller's context, where
 * a tick can refuse it.
 */
export function noteWrapped(fn: (...args: unknown[]) => unknown): void {
  const original = originalOf(fn);
  const site = siteOf(original);
  if (site !== undefined) wrappedSites.set(site, isPlainAsync(original));
}
