import { hash } from "node:crypto";
import { type SourceUnit } from "../core/compiled-code.ts";
import { comparing, parseUnit } from "../syntax/index.ts";
import { describeCall, keyOfCall } from "./key.ts";

// For a host whose code runs on every thread. What that makes is never sent or keyed, but stood for by the code.

/**
 * By what the user wrote, the values that it uses, and the fingerprints of the own files that it imports. Part of the
 * stored format.
 */
export function fingerprintOfSetup(unit: SourceUnit, inputs: Record<string, unknown>, files: string[]): string {
  const { fingerprint } = comparing.load().fingerprintOf(parseUnit(unit));
  return hash("sha256", fingerprint + keyOfCall(describeCall(String, [inputs])) + files.join());
}
