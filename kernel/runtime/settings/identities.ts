import { types } from "node:util";
import { isObject, memberOf, units } from "../../../scheduler/embedding.ts";

// A package may keep what it knows of an object in a WeakMap, as Immutable.js does the hashes of keys. A copy is not in
// it.

const mapsOfClasses = new WeakMap<object, WeakMap<object, unknown>[]>();

function weakMapsAround(of: () => unknown): WeakMap<object, unknown>[] {
  if (!mapsOfClasses.has(of)) {
    const variables = units
      .load()
      .scopesOf(of)
      .flatMap(({ object }) => Object.values(object));
    mapsOfClasses.set(
      of,
      variables.filter((value) => types.isWeakMap(value)),
    );
  }
  return mapsOfClasses.get(of)!;
}

/** The name of a class among a package's `values` of which an instance is copied, along with objects that it knows. */
export function findKnowingClass(values: object[], copies: () => unknown[]): string | undefined {
  for (const value of values) {
    const prototype = typeof value === "function" ? memberOf(value, "prototype") : undefined;
    const maps = isObject(prototype) ? weakMapsAround(value as () => unknown) : [];
    const objects = maps.length > 0 ? copies().filter(isObject) : [];
    const hasInstance = objects.some((object) => Object.getPrototypeOf(object) === prototype);
    if (hasInstance && maps.some((map) => objects.some((object) => map.has(object))))
      return String(memberOf(value, "name"));
  }
  return undefined;
}
