import { caller } from "../core/caller.ts";

// What one notebook has set up on the pool's threads must not serve the jobs of another. So those take turns, and each
// gets new threads.

/** Whose setups the threads may have run. Empty if they have run none. */
let tenant = "";
const running = new Set<Promise<unknown>>();

export async function asTenant<T>(owner: string, run: () => Promise<T>): Promise<T> {
  while (tenant !== owner && running.size > 0) await Promise.allSettled(running);
  // It takes effect at once.
  if (tenant !== owner && tenant !== "") void caller.pool.restart();
  tenant = owner;
  const result = run().finally(() => running.delete(result));
  running.add(result);
  return result;
}
