import { threadId, workerData } from "node:worker_threads";
import { MAIN_ID, poolThreadId } from "./caller-ids.ts";

/** The `workerData` of the scheduler's threads. A pool thread has no id until it knows its own number. */
export interface ThreadData {
  schedulerThread: { id?: string };
}

const data = (workerData as Partial<ThreadData> | null | undefined)?.schedulerThread;

/** A thread that the scheduler did not start is the main one of a tree of its own. */
const id = data ? (data.id ?? poolThreadId(threadId)) : MAIN_ID;

export function threadCallerId(): string {
  return id;
}

export function isHubThread(): boolean {
  return id === MAIN_ID;
}
