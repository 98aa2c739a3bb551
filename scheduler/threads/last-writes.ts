import { sleep } from "../core/sleep.ts";
import { callService } from "./send.ts";
import type { Thread } from "./thread.ts";

const POLL_MS = 5;
/** A thread that takes longer to answer is stuck in something that a task left behind. */
const ANSWER_MS = 1000;

/** How many jobs each thread had been given when it last had no I/O in flight. */
const settledAt = new WeakMap<Thread, number>();

/** An idle thread does not keep a script alive. This does, while a write that a task left behind is under way. */
export async function awaitLastWrites(thread: Thread): Promise<void> {
  if (settledAt.get(thread) === thread.jobsGiven) return;
  const ask = (): Promise<boolean> => callService<boolean>(thread.id, "hasIoInFlight").wait({ timeout: ANSWER_MS });
  while (thread.usable && (await ask().catch(() => false))) await sleep(POLL_MS);
  settledAt.set(thread, thread.jobsGiven);
}
