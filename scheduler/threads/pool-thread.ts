import type { PoolTask } from "./messages.ts";
import { startThread, takeLease } from "./worker.ts";

/** What piscina runs. The promise only says when the thread is free again. */
export function runTask({ handshake, job, number = 0 }: PoolTask): Promise<void> | undefined {
  if (handshake) startThread(handshake);
  return job && takeLease(job, number);
}
