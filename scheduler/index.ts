import { part } from "./core/parts.ts";
import { handIn } from "./core/upper-layers.ts";
import { external } from "./external/run-job.ts";

// The public names.

export type { Backend, BackendChoice, BackendJob, OutputMessage } from "./core/backend.ts";
export { runJob } from "./external/run-job.ts";
export { cache, type Cached, type CacheOptions } from "./cache/cache.ts";
export { caller, Caller, type CallerOptions } from "./core/caller.ts";
export { checkpoint, currentSignal } from "./core/cancellation.ts";
export { sleep } from "./core/sleep.ts";
export type { AsCompletedOptions, Completed, WaitOptions, WaitResult } from "./core/completion.ts";
export { Interrupted, InvalidStateError, PendingCancelled, ThreadError, TimeoutError } from "./core/errors.ts";
export { PendingGroup, type PendingGroupOptions } from "./core/group.ts";
export { PendingManager } from "./core/manager.ts";
export type { MapOptions, ScheduleOptions } from "./core/call-options.ts";
export { Pending, type PendingOptions } from "./core/pending.ts";
export type { PoolControl, PoolOptions, PoolStats } from "./core/pool-control.ts";
export type { Service, StartStopTask } from "./core/start-stop-task.ts";
export type { PendingWaitOptions } from "./core/waiting.ts";

handIn({
  entry: part(() => import("./index.ts")),
  threads: part(() => import("./threads/index.ts")),
  processes: external,
  maps: part(() => import("./map/index.ts")),
});
