import type { BackendChoice } from "./backend.ts";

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
