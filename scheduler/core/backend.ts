/// <reference types="node" preserve="true" />

/** A Jupyter output message, such as `{ type: "stream", content: { name: "stdout", text: "hi\n" } }`. */
export interface OutputMessage {
  type: string;
  content: object;
}

/** One call, ready to leave the process. */
export interface BackendJob {
  /** The function, all it takes along, and its arguments. Give these bytes to `runJob` at the other end. */
  readonly payload: Uint8Array;
  /** The same in pieces: large values by their ids, which many jobs may share, and the rest. @internal */
  readonly pieces: { core: Uint8Array; crates: ReadonlyMap<string, Uint8Array> };
  /** Fires when the call is cancelled. The backend settles its promise once the work has stopped. */
  readonly signal: AbortSignal;
  /** Shows output of the call, or a notice about it, where the call was made. */
  output(this: void, message: OutputMessage): void;
}

/** Runs calls somewhere else, such as on a cluster. */
export interface Backend {
  /** Resolves with the bytes that `runJob` gave. */
  run(job: BackendJob): Promise<Uint8Array>;
}

export type BackendChoice = "inline" | "thread" | Backend;
