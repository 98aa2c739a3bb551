import { checkpoint } from "../core/cancellation.ts";
import { isCancellation } from "../core/errors.ts";
import { part } from "../core/parts.ts";
import { registerOwn } from "../travel/origins.ts";

/** A batch that has run this long hands its other items back, so that slow ones among quick ones are shared out. */
const LONGEST_MS = 1000;

export interface BatchResult {
  /** One for each item that was done, from the first on. */
  results: unknown[];
  ms: number;
  /** `index` counts within the batch. */
  failure?: { error: unknown; index: number };
}

export async function runBatch(
  fn: (item: unknown, index: number) => unknown,
  items: unknown[],
  firstItem: number,
): Promise<BatchResult> {
  const began = performance.now();
  const results: unknown[] = [];
  try {
    for (const item of items) {
      checkpoint();
      const result = fn(item, firstItem + results.length);
      results.push(typeof (result as PromiseLike<unknown> | undefined)?.then === "function" ? await result : result);
      if (performance.now() - began > LONGEST_MS) break;
    }
  } catch (error) {
    if (isCancellation(error)) throw error;
    return { results: [], ms: 0, failure: { error, index: results.length } };
  }
  return { results, ms: performance.now() - began };
}

registerOwn(
  { runBatch },
  part(() => import("./run-batch.ts")),
);
