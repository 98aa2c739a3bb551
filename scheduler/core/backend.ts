/// <reference types="node" preserve="true" />
import { lazyEntry } from "./entry-points.ts";
import type * as External from "../external/index.ts";

/** A Jupyter output message, such as `{ type: "stream", content: { name: "stdout", text: "hi\n" } }`. */
export interface OutputMessage {
  type: string;
  content: object;
}

/** One call, ready to leave the process. */
export interface BackendJob {
  /** The function, all it takes along, and its arguments. Give these bytes to `runJob` at the other end. */
  readonly payload: Uint8Array;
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

const external = lazyEntry<typeof External>("external");

/** The other end of a `Backend`: runs a job's payload in this process's pool. The payload is code, so trust its sender. */
export function runJob(payload: Uint8Array, options: { signal?: AbortSignal } = {}): Promise<Uint8Array> {
  return external().runPayload(payload, options.signal);
}
