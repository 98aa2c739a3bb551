import { setFlagsFromString } from "node:v8";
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

const HEAP_FLAG = /--max[-_]old[-_]space[-_]size[= ](\d+)/g;

/** The heap size that Node was started with, in megabytes. The last mention counts. */
function heapOfFlag(): number | undefined {
  const size = [...`${process.env.NODE_OPTIONS} ${process.execArgv.join(" ")}`.matchAll(HEAP_FLAG)].at(-1)?.[1];
  return size === undefined ? undefined : Number(size);
}

const flaggedHeap = heapOfFlag();

/**
 * Call it before starting a thread. V8 puts that flag above the limit of every new thread, so it is lifted once a
 * thread is to have a limit of its own. The main thread keeps its size, and `workerOptions` gives that to the others.
 */
export function letLimitsCount({ maxOldGenerationSizeMb }: ResourceLimits = {}): void {
  if (flaggedHeap !== undefined && maxOldGenerationSizeMb !== undefined) setFlagsFromString("--max-old-space-size=0");
}

/** The options of every worker that the scheduler starts, itself or through piscina. */
export function workerOptions({ id, resourceLimits = {} }: ThreadOptions) {
  const workerData: ThreadData = { schedulerThread: { id } };
  // With `--input-type`, which `node -e` passes on, Node refuses to run a file.
  const hasInputType = process.execArgv.some((option) => option.startsWith("--input-type"));
  return {
    workerData,
    resourceLimits: {
      maxYoungGenerationSizeMb: YOUNG_MB,
      ...(flaggedHeap && { maxOldGenerationSizeMb: flaggedHeap }),
      ...resourceLimits,
    },
    env: SHARE_ENV,
    ...(hasInputType && { execArgv: [] }),
  } as const;
}

/** Starts a thread that takes its jobs from its port. It can be given jobs at once. */
export function spawnThread(options: ThreadOptions, owner: ThreadOwner): Thread {
  letLimitsCount(options.resourceLimits);
  const worker = new Worker(namedThreadStart.path, workerOptions(options));
  const thread = new Thread(options.id ?? poolThreadId(worker.threadId), worker, owner, options.init);
  worker.postMessage(thread.handshake, [thread.handshake.port]);
  worker.unref();
  return thread;
}
