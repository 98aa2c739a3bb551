import { invalid } from "./arguments.ts";
import type { BackendChoice } from "./backend.ts";
import type { Pending, PendingOptions } from "./pending.ts";

export interface ScheduleOptions extends PendingOptions {
  /** Cancels the call when it fires. */
  signal?: AbortSignal;
  /** Buffers, ports and streams to move to the other thread without a copy. */
  transfer?: readonly object[];
  backend?: BackendChoice;
}

export interface MapOptions {
  /** The default is `"thread"`, the pool. */
  backend?: BackendChoice;
  /** At most this many items are worked on at once. By default it is enough for the pool, and 32 on a `Backend`. */
  concurrency?: number;
  /** In a notebook: shows a bar, with this label if it is a string. */
  progress?: boolean | string;
  /** Cancels the map when it fires. */
  signal?: AbortSignal;
}

/** @internal */
export function checkBackend(backend: BackendChoice): void {
  if (backend !== "inline" && backend !== "thread" && typeof backend?.run !== "function") {
    throw invalid("backend", '"inline", "thread" or an object with a run method', backend);
  }
}

/** @internal */
export function cancelOnAbort(pending: Pending, signal: AbortSignal): void {
  const cancel = (): boolean => pending.cancel(signal.reason instanceof Error ? signal.reason.message : "Aborted");
  if (signal.aborted) return void cancel();
  signal.addEventListener("abort", cancel, { once: true });
  pending.watch(() => signal.removeEventListener("abort", cancel));
}
