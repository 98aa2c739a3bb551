export type { Backend, BackendChoice, BackendJob } from "./backend.ts";
export { caller, Caller, type CallerOptions, type ScheduleOptions } from "./caller.ts";
export { checkpoint, currentSignal, sleep } from "./cancellation.ts";
export type { AsCompletedOptions, WaitOptions, WaitResult } from "./completion.ts";
export { Interrupted, InvalidStateError, PendingCancelled, ThreadError, TimeoutError } from "./errors.ts";
export { PendingGroup, type PendingGroupOptions } from "./group.ts";
export { PendingManager } from "./manager.ts";
export { Pending, type PendingOptions, type PendingWaitOptions } from "./pending.ts";
export type { PoolControl, PoolOptions, PoolStats } from "./pool-control.ts";
