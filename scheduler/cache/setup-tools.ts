import { hash } from "node:crypto";
import { isUsersCode, type SourceUnit } from "../core/compiled-code.ts";
import { comparing, parseUnit } from "../syntax/index.ts";
import { blame, reachableFrom } from "../travel/blame.ts";
import { Snapshot } from "../travel/snapshot.ts";
import { classesOf } from "../travel/state.ts";
import { describeCall, keyOfCall } from "./key.ts";

// For a host whose code runs on every thread. What that makes is never sent or keyed, but stood for by the code.

/** By what the user wrote, and by the values that it uses. Part of the stored format. */
export function fingerprintOfSetup(unit: SourceUnit, inputs: Record<string, unknown>): string {
  const { fingerprint } = comparing.load().fingerprintOf(parseUnit(unit));
  return hash("sha256", fingerprint + keyOfCall(describeCall(String, [inputs])));
}

/** A package's objects change as they are used. */
function isData(value: object): boolean {
  const [of] = classesOf(value);
  return typeof value !== "function" && (!of || isUsersCode(of) || Reflect.get(globalThis, of.name) === of);
}

/** Gives the function that says whether the data in `value` is no longer what the other threads have made. */
export function watchData(value: object): () => boolean {
  const around = { variablesOf: () => [], isCopied: isData };
  const snapshot = new Snapshot(reachableFrom([value], around), around.variablesOf);
  return () => blame(snapshot.changes(), [{ name: "", value }], around) !== undefined;
}
