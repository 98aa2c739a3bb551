import { types } from "node:util";
import { BoundedMap } from "../core/bounded-map.ts";
import { isConnection, nameOf } from "../travel/gaps.ts";
import type { Needs } from "../travel/needs.ts";
import type { Packed } from "../travel/pack.ts";

// A key leaves out what it cannot read in the user's files, such as a schema. So it is the same for another schema.

/** By the path of an entry: those values at the first call for it. */
const firstSeen = new BoundedMap<string, string[]>(10_000);

/** An earlier process may have stored a result for another replacement, under the same key. */
function hasReplacedVariable({ replacements, sealed }: Needs): boolean {
  const holdsMeaning = (value: object): boolean => types.isPromise(value) || !isConnection(value);
  return [...replacements].some((value) => sealed.has(value) && holdsMeaning(value));
}

/** Whether such a value may not be the one that an earlier call with the same key had. */
export function hasReplacement(path: string, { packer }: Packed): boolean {
  if (hasReplacedVariable(packer.needs)) return true;
  const now = [...packer.needs.sealed].filter((value) => !isConnection(value)).map(nameOf);
  if (now.length === 0) return false;
  const before = firstSeen.obtain(path, () => now);
  return before.length === now.length && before.some((name, index) => name !== now[index]);
}
