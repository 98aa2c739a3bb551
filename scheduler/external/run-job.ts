/// <reference types="node" preserve="true" />
import { checkOptions } from "../core/arguments.ts";
import { part } from "../core/parts.ts";

/** @internal */
export const external = part(() => import("./index.ts"));

/**
 * The other end of a `Backend`: runs a job's payload in this process's pool. The payload is code, so trust its sender.
 */
export function runJob(payload: Uint8Array, options: { signal?: AbortSignal } = {}): Promise<Uint8Array> {
  checkOptions("runJob", options, ["signal"]);
  return external.load().runPayload(payload, options.signal);
}
