import { types } from "node:util";

/** A rough count of bytes. */
const LARGE = 2 ** 20;
const BYTES_PER_VALUE = 32;

/** What is known without looking inside. */
function outerSize(value: object): number {
  if (ArrayBuffer.isView(value)) return value.buffer.byteLength;
  if (types.isAnyArrayBuffer(value)) return value.byteLength;
  if (value instanceof Blob) return value.size;
  if (types.isMap(value) || types.isSet(value)) return value.size * BYTES_PER_VALUE;
  return Array.isArray(value) ? value.length * BYTES_PER_VALUE : 0;
}

/** No getter is run. */
function membersOf(value: object): unknown[] {
  if (types.isMap(value)) return [...Map.prototype.keys.call(value), ...Map.prototype.values.call(value)];
  if (types.isSet(value)) return [...Set.prototype.values.call(value)];
  if (ArrayBuffer.isView(value)) return [];
  return Reflect.ownKeys(value).map((key): unknown => Object.getOwnPropertyDescriptor(value, key)?.value);
}

/** It stops looking as soon as it knows. */
export function isLarge(root: unknown): boolean {
  const seen = new Set<unknown>();
  const waiting = [root];
  let size = 0;
  while (waiting.length > 0 && size <= LARGE) {
    const value = waiting.pop();
    if (typeof value === "string") size += value.length;
    if (typeof value !== "object" || value === null || seen.has(value) || types.isProxy(value)) continue;
    seen.add(value);
    try {
      if (size + outerSize(value) > LARGE) return true;
      const members = membersOf(value);
      size += Math.max(outerSize(value), members.length * BYTES_PER_VALUE);
      for (const member of members) waiting.push(member);
    } catch {
      // A prototype such as Blob's, or a module that has not finished loading.
    }
  }
  return size > LARGE;
}
