import { types } from "node:util";
import { isObject } from "./origins.ts";
import { stateOf } from "./state.ts";

// Which values travel as cargo. Cache keys depend on this choice, so these numbers are part of the stored format.

/** A value with this many members, at any depth, is large. */
const LARGE = 5000;
/** So many bytes or characters count as one member. */
const BYTES_PER_MEMBER = 32;
/** A string of this length is large. */
export const LONG_TEXT = LARGE * BYTES_PER_MEMBER;
/** A value is looked for this many levels below a variable or an argument. */
const DEEPEST = 3;
/** An object such as `{ rows, seed }` is often made anew for each call, around values that last. */
const WRAPPER = { mostMembers: 64, mostLarge: 8 };

export function membersOf(value: object): number {
  if (types.isMap(value) || types.isSet(value)) return value.size;
  return Array.isArray(value) ? value.length : Object.keys(value).length;
}

function isBytes(value: object): value is ArrayBufferLike | ArrayBufferView {
  return ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value);
}

/** Whether a large value is so only through what it links to. */
export function isNodeLike(value: unknown): boolean {
  return isObject(value) && !isBytes(value) && membersOf(value) <= WRAPPER.mostMembers;
}

function isHeavy(root: unknown, knownLarge: Set<unknown>): boolean {
  let weight = 0;
  const found = new Set<unknown>([root]);
  for (const value of found) {
    if (typeof value === "string") weight += value.length / BYTES_PER_MEMBER;
    if (weight >= LARGE || knownLarge.has(value)) return true;
    if (typeof value !== "object" || value === null || types.isProxy(value)) continue;
    if (isBytes(value)) {
      const isShared = types.isSharedArrayBuffer(ArrayBuffer.isView(value) ? value.buffer : value);
      weight += isShared ? 0 : value.byteLength / BYTES_PER_MEMBER;
      continue;
    }
    weight += membersOf(value);
    if (weight < LARGE) for (const child of heavyPartsOf(value)) found.add(child);
  }
  return weight >= LARGE;
}

function heavyPartsOf(value: object): unknown[] {
  const parts = stateOf(value, () => []).concat(Array.isArray(value) ? value : []);
  return parts.filter((part) => isObject(part) || (typeof part === "string" && part.length > BYTES_PER_MEMBER));
}

/**
 * A `wrapper` is large only through a few values in it. `depth` is 0 for a variable or an argument.
 * `knownLarge` lasts for one walk, in which each node of a graph would otherwise be weighed with all the others.
 */
export function sizeClassOf(
  value: unknown,
  depth: number,
  knownLarge = new Set<unknown>(),
): "small" | "wrapper" | "cargo" {
  const isLarge = (each: unknown): boolean => {
    if (isHeavy(each, knownLarge)) knownLarge.add(each);
    return knownLarge.has(each);
  };
  if (!isLarge(value)) return "small";
  if (!isObject(value) || !isNodeLike(value) || depth >= DEEPEST) return "cargo";
  const large = heavyPartsOf(value).filter(isLarge).length;
  return large === 0 || large > WRAPPER.mostLarge ? "cargo" : "wrapper";
}
