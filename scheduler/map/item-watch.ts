import { types } from "node:util";
import { isObject } from "../travel/origins.ts";
import { Snapshot } from "../travel/snapshot.ts";
import { childrenOf } from "../travel/state.ts";
import { membersOf } from "../travel/large-values.ts";

// An item is copied when it is sent, which may be some time after it was given. This tells whether it has changed
// since.

const variablesOf = (): [] => [];
/** Of a larger item, only the outer objects are looked at. */
const MOST_OBJECTS = 50;
const MOST_MEMBERS = 1000;
/** A buffer that is filled again and again is seldom larger. */
const MOST_BYTES = 2 ** 22;

function isWorthWatching(value: unknown): value is object {
  if (!isObject(value) || typeof value === "function" || types.isProxy(value)) return false;
  return ArrayBuffer.isView(value) ? value.byteLength <= MOST_BYTES : membersOf(value) <= MOST_MEMBERS;
}

/** Gives the function that says whether the item is as it is now. */
export function watchItem(item: unknown): () => boolean {
  const objects = new Set([item].filter(isWorthWatching));
  for (const object of objects) {
    const children = childrenOf(object, variablesOf).slice(0, MOST_OBJECTS - objects.size);
    for (const child of children.filter(isWorthWatching)) objects.add(child);
  }
  const snapshot = new Snapshot(objects, variablesOf);
  return () => snapshot.isUnchanged();
}
