import { BoundedMap } from "../core/bounded-map.ts";
import { isConnection, nameOf } from "../travel/gaps.ts";
import type { Packed } from "../travel/pack.ts";

// A key leaves out what it cannot read in the user's files, such as a schema. So it is the same for another schema.

/** By the path of an entry: those values at the first call for it. */
const firstSeen = new BoundedMap<string, string[]>(10_000);

/** Whether such a value is not the one that an earlier call with the same key had. */
export function hasReplacement(path: string, { packer }: Packed): boolean {
  const now = [...packer.needs.sealed].filter((value) => !isConnection(value)).map(nameOf);
  if (now.length === 0) return false;
  const before = firstSeen.obtain(path, () => now);
  return before.length === now.length && before.some((name, index) => name !== now[index]);
}
