import { SHARE_ENV, Worker, type ResourceLimits } from "node:worker_threads";
import { poolThreadId } from "../core/caller-ids.ts";
import type { ThreadData } from "../core/identity.ts";
import { part } from "../core/parts.ts";
import type { Parcel } from "../travel/parcel.ts";
import { Thread, type ThreadOwner } from "./thread.ts";

const namedThreadStart = part(() => import("./named-thread.ts"));

interface ThreadOptions {
  /** Left out for a thread of the pool. */
  id?: string;
  resourceLimits?: ResourceLimits | undefined;
  init?: Parcel | undefined;
}

/**
 * Node gives a thread that reaches its limit 16 MB more in which to end. If one collection of the young generation
 * promotes more than that, the whole process aborts. A third of this is collected at a time.
 */
const YOUNG_MB = 24;

/** The options of every worker that the scheduler starts, itself or through piscina. */
export function workerOptions({ id, resourceLimits = {} }: ThreadOptions) {
  const workerData: ThreadData = { schedulerThread: { id } };
  // With `--input-type`, which `node -e` passes on, Node refuses to run a file.
  const hasInputType = process.execArgv.some((option) => option.startsWith("--input-type"));
  return {
    workerData,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MB, ...resourceLimits },
    env: SHARE_ENV,
    ...(hasInputType && { execArgv: [] }),
  } as const;
}

/** Starts a thread that takes its jobs from its port. It can be given jobs at once. */
export function spawnThread(options: ThreadOptions, owner: ThreadOwner): Thread {
  const worker = new Worker(namedThreadStart.path, workerOptions(options));
  const thread = new Thread(options.id ?? poolThreadId(worker.threadId), worker, owner, options.init);
  worker.postMessage(thread.handshake, [thread.handshake.port]);
  worker.unref();
  return thread;
}
