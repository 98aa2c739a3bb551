import { hash } from "node:crypto";
import { type SourceUnit } from "../core/compiled-code.ts";
import { isObject, originOf, setOrigin } from "../travel/origins.ts";
import { comparing, parseUnit } from "../syntax/index.ts";
import { describeCall, keyOfCall, keyOfValues } from "./key.ts";

// For a host whose code runs on every thread. What that makes is never sent or keyed, but stood for by the code.

/**
 * By what the user wrote, the values and environment variables that it uses, and the fingerprints of the own files that it imports. Part of the
 * stored format.
 */
export function fingerprintOfSetup(unit: SourceUnit, inputs: Record<string, unknown>, files: string[]): string {
  const { fingerprint } = comparing.load().fingerprintOf(parseUnit(unit));
  return hash("sha256", fingerprint + keyOfCall(describeCall(String, [inputs])) + files.join() + environmentOf(unit));
}

function environmentOf({ text }: SourceUnit): string {
  const words = new Set(text.match(/\w+/g));
  const names = words.has("env") ? Object.keys(process.env).filter((name) => words.has(name)) : [];
  return names.length > 0 ? JSON.stringify(names.sort().map((name) => [name, process.env[name]])) : "";
}

/** For a value that such code has made, since the same code may read other data. Undefined if it cannot travel. */
export function fingerprintOfMade(value: unknown): string | undefined {
  const origin = isObject(value) ? originOf(value) : undefined;
  if (typeof value === "function" || (origin && origin.from !== "setup")) return undefined;
  // Or else it would be packed as its name.
  if (origin) setOrigin(value as object, undefined);
  try {
    return keyOfValues(describeCall(String, [value]));
  } catch {
    return undefined;
  } finally {
    if (origin) setOrigin(value as object, origin);
  }
}
