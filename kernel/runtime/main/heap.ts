import v8 from "node:v8";
import { runInNewContext } from "node:vm";
import type { HeapReport } from "../../common/thread-messages.ts";
import { requestOfRunningCode } from "./requests.ts";

// The inspector calls this on top of busy code, since V8 ends the process when the heap is full.

/** V8 also gives up when it stays above four fifths and collecting frees little. */
const FULL = 0.78;
/** A full collection can take seconds, so the heap must have grown by this share of the limit before the next. */
const STEP = 0.04;

let collect: (() => void) | undefined;
/** Above this, the heap counts as full. It is raised when a notebook holds that much, so that a cell can free it. */
let fullAt: number;
let collectAt: number;

/** What V8 reports includes the young generation, at the size to which that may grow. */
function findLimit(): number {
  const options = [process.env.NODE_OPTIONS, ...process.execArgv].join(" ");
  const megabytes = [...options.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1];
  const reported = v8.getHeapStatistics().heap_size_limit;
  return megabytes ? Math.min(reported, Number(megabytes) * 2 ** 20) : reported - Math.min(reported / 8, 192 * 2 ** 20);
}

const limit = findLimit();
fullAt = limit * FULL;
collectAt = fullAt;

function used(): number {
  const young = v8.getHeapSpaceStatistics().find(({ space_name }) => space_name === "new_space");
  return v8.getHeapStatistics().used_heap_size - (young?.space_used_size ?? 0);
}

function collectGarbage(): void {
  if (!collect) {
    v8.setFlagsFromString("--expose-gc");
    collect = runInNewContext("gc") as () => void;
    v8.setFlagsFromString("--no-expose-gc");
  }
  collect();
}

/** `afterStop` says that what is held now was left by code that has been stopped. */
export function checkHeap(afterStop: boolean): HeapReport {
  if (used() < limit * (FULL - STEP)) {
    fullAt = limit * FULL;
    collectAt = fullAt;
  }
  if (used() <= (afterStop ? limit * (FULL - STEP) : collectAt)) return { limit };
  // What is in use includes garbage.
  collectGarbage();
  const live = used();
  const isFull = live > fullAt && !afterStop;
  if (afterStop && live > limit * (FULL - STEP)) fullAt = live + (limit - live) / 3;
  collectAt = Math.max(fullAt, Math.min(live + limit * STEP, (live + limit) / 2));
  return isFull ? { limit, filledBy: requestOfRunningCode()?.[0] ?? null } : { limit };
}
