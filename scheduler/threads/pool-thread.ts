import type { PoolTask } from "./messages.ts";
import { startThread, takePoolJob } from "./worker.ts";

/** What piscina runs. */
export function runTask({ handshake, job, number = 0 }: PoolTask): Promise<void> | undefined {
  if (handshake) startThread(handshake);
  return job && takePoolJob(job, number);
}
