/** One call, ready to leave the process. */
export interface BackendJob {
  /** The function, all it takes along, and its arguments. Give these bytes to `runJob` at the other end. */
  readonly payload: Uint8Array;
  /** Fires when the call is cancelled. The backend settles its promise once the work has stopped. */
  readonly signal: AbortSignal;
  /** Shows here what `runJob` passed to its `onOutput`. */
  output(this: void, event: string): void;
}

/** Runs calls somewhere else, such as on a cluster. */
export interface Backend {
  /** Resolves with the bytes that `runJob` gave. */
  run(job: BackendJob): Promise<Uint8Array>;
}

export type BackendChoice = "inline" | "thread" | Backend;
