import type { SourceUnit } from "../core/compiled-code.ts";
import type { Origin } from "../core/origin.ts";

export { sourceOf } from "../core/compiled-code.ts";
export type { Origin };

export interface Property {
  key: unknown;
  value?: unknown;
  get?: unknown;
  set?: unknown;
  enumerable: boolean;
}

export interface FunctionRecipe {
  kind: "function";
  form: "function" | "method" | "class";
  source: string;
  /** A hash of the source. */
  sourceId: string;
  /** The cell or file that it was compiled from, if a host did that. */
  unit?: SourceUnit;
  name: string;
  strict: boolean;
  /** Left out if there is none of it: each object adds to the cost of a short job. */
  luggage?: Luggage;
  /** Its number among the sender's originals, which come home as themselves. */
  home: number;
  /** Stays the same from call to call, for a class that captures nothing. */
  identity?: string;
}

/** What a function needs besides its source. */
export interface Luggage {
  variables: Record<string, unknown>;
  /** Which of the variables are imports. They stay so for a closure that is made there and sent on. */
  origins: Record<string, Origin>;
  /** The variables that a class needs at the moment it is defined. */
  eager: string[];
  properties: Property[];
  prototypeProperties: Property[];
}

export const NO_LUGGAGE: Luggage = { variables: {}, origins: {}, eager: [], properties: [], prototypeProperties: [] };

export interface ObjectRecipe {
  kind: "object";
  base: "object" | "array" | "map" | "set" | "error" | "clone";
  /** For `clone`: the built-in part of the object. */
  core?: unknown;
  /** The class, or null for no prototype. */
  of?: unknown;
  /** The members of a set, or the keys and values of a map in turn. */
  entries: unknown[];
  properties: Property[];
  /** For an error: its name, and the classes above `of` that the receiver may have, nearest first. */
  error?: { name: string; classes: { name: string; sourceId: string }[] };
}

/** How to rebuild a value that structured clone would refuse, or silently strip. */
export type Recipe =
  | FunctionRecipe
  | ObjectRecipe
  | { kind: "origin"; origin: Origin }
  | { kind: "home"; home: number }
  | { kind: "construct"; of: "URL" | "URLSearchParams" | "DOMException"; args: string[] }
  | { kind: "symbol"; key: string; wellKnown: boolean }
  | { kind: "caller"; id: string };

/** Any value, as data that structured clone carries whole. */
export interface Parcel {
  root: { value?: unknown };
  recipes: Recipe[];
  /** The places in `root` and in the recipes where the value of a recipe belongs. */
  slots: [holder: object, key: string | number, recipe: number][];
  /** Whether it shares buffers or arrays with the sender until it is posted. */
  borrows: boolean;
}

// oxlint-disable-next-line no-unsafe-function-type -- functions and classes alike
export type Callable = Function;

/** What the sender of a call keeps until the answer comes. */
export interface Sender {
  /** The function that was called. */
  root: Callable | undefined;
  originals: Callable[];
  bySourceId: Map<string, Callable>;
}

/** The rebuilt functions of a call, with the numbers under which their originals are kept. */
export type Homes = Map<unknown, number>;

/** Like assignment, but also for a key named `__proto__`. */
export function put(holder: object, key: string | number, value: unknown): void {
  if (key !== "__proto__") (holder as Record<string | number, unknown>)[key] = value;
  else Object.defineProperty(holder, key, { value, writable: true, enumerable: true, configurable: true });
}
