import { types } from "node:util";
import { scopesOf } from "./closure.ts";
import { isObject } from "./origins.ts";
import { sourceOf, type Callable } from "./parcel.ts";
import { stateOf } from "./state.ts";

// A generator that a package has made in one of the user's files begins at the same seed on each thread. It shows as a
// function that takes nothing, and whose calls change only numbers in its closure.

/** A generator's state is small, and near. */
const MOST = { objects: 40, items: 1024 };

export function mayBeGenerator(value: unknown): value is Callable {
  if (typeof value !== "function" || types.isProxy(value)) return false;
  return value.length === 0 && !/\barguments\b|\.\.\.|^class\b/.test(sourceOf(value));
}

function innerVariablesOf(fn: Callable): [string, unknown][] {
  const source = sourceOf(fn);
  // The last of several is the top level of its package.
  const scopes = scopesOf(fn).filter(({ isOutermost }, index) => !isOutermost || index === 0);
  const variables = scopes.flatMap(({ object }) => Object.entries(object));
  return variables.filter(([name]) => source.includes(name));
}

function partsOf(value: object): unknown[] {
  if (typeof value === "function") return innerVariablesOf(value).map(([, held]) => held);
  const isList = Array.isArray(value) || types.isTypedArray(value);
  if (isList) return Array.prototype.slice.call(value, 0, MOST.items) as unknown[];
  return stateOf(value, () => []).slice(0, MOST.items);
}

function stateAround(fn: Callable): unknown[] {
  const objects = new Set<object>([fn]);
  const state: unknown[] = [];
  for (const object of objects)
    for (const part of partsOf(object)) {
      state.push(part);
      if (isObject(part) && !types.isProxy(part) && objects.size < MOST.objects) objects.add(part);
    }
  return state;
}

/** Gives the function that says whether numbers have been drawn from it since. */
export function watchGenerator(fn: Callable): () => boolean {
  const before = stateAround(fn);
  return () => {
    const now = stateAround(fn);
    const changed = now.filter((part, index) => !Object.is(part, before[index]));
    return now.length === before.length && changed.some((part) => typeof part === "number") && !changed.some(isObject);
  };
}
