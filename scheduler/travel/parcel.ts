import type { SourceUnit } from "../core/compiled-code.ts";
import type { Origin } from "../core/origin.ts";
import type { Table } from "./table.ts";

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
  /** For an arrow function that uses it: its `this`. */
  parts?: unknown[];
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
  /** The static private fields of a class. */
  privates?: unknown[][];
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
  /** The private fields, for each class that has any. */
  privates?: unknown[][];
  /** What it cannot be made without: its class if that has private members, and its core if that has a recipe. */
  parts?: [of: unknown, core?: unknown];
  /** For an error: its name, and the classes above `of` that the receiver may have, nearest first. */
  error?: { name: string; classes: { name: string; sourceId: string }[] };
}

/**
 * A value that is made from others in one step.
 * - `new`: a class and its arguments.
 * - `call`: an object, the name of a method and its arguments.
 * - `method`: a class, a key, and whether the method is static.
 * - `field`: an instance, and the source id and name of the function that one of its fields is born with.
 */
export interface MadeRecipe {
  kind: "made";
  how: "new" | "call" | "method" | "field";
  parts: unknown[];
}

/** Part of a module's state that cannot travel. See `gaps.ts`. */
export interface GapRecipe {
  kind: "gap";
  /** Where it was when its file had loaded. */
  place?: { file: string; path: string };
  /** For one that was made since. */
  later?: { sender: string; number: number };
  /** Whether a task may go wrong without it. */
  isNeeded?: boolean;
}

/** How to rebuild a value that structured clone would refuse, or silently strip. */
export type Recipe =
  | FunctionRecipe
  | ObjectRecipe
  | MadeRecipe
  | { kind: "cargo"; id: string; member: number }
  /** What cannot be put in a crate, and travels beside it. */
  | { kind: "extra"; index: number }
  | GapRecipe
  | { kind: "origin"; origin: Origin }
  | { kind: "home"; home: number }
  | { kind: "construct"; of: "URL" | "URLSearchParams" | "DOMException"; args: string[] }
  | { kind: "symbol"; key: string; wellKnown: boolean }
  | { kind: "caller"; id: string };

/** The functions that a file has put into something which a cache key cannot read. */
export interface UnreadCode {
  unit: SourceUnit;
  sources: string[];
  variables: Record<string, unknown>;
}

/** Some cargo on its way. See `cargo.ts`. */
export interface Shipment {
  id: string;
  /** The ids of the cargo that it refers into. */
  bases: string[];
  crate: Uint8Array;
  extras: object[];
  /** How many calls have had it. */
  uses: number;
}

/** One variable of one of the user's own modules. See `module-state.ts`. */
export interface ModuleVariable {
  /** Leads to a function that has the variable, or if `isExport`, to the object or class itself. */
  origin: Origin;
  name: string;
  isExport: boolean;
  /** Set for a function that is only to be watched. See `generators.ts`. */
  mayBeGenerator?: boolean;
  /** Its value is one of these two. */
  primitive?: unknown;
  shipment?: Shipment;
}

/** Any value, as data that structured clone carries whole. */
export interface Parcel {
  /** `shared` are the objects among the arguments that other tasks get too. */
  root: { value?: unknown; globals?: Record<string, unknown>; unread?: UnreadCode[]; shared?: unknown[] };
  recipes: Recipe[];
  /** The places in `root` and in the recipes where the value of a recipe belongs. */
  slots: [holder: object, key: string | number, recipe: number][];
  /** Whether it shares buffers or arrays with the sender until it is posted. */
  borrows: boolean;
  /** The large values that it refers to, each with the number that its first function has among the originals. */
  cargo?: (Shipment & { firstHome: number })[];
  /** The names that its functions look up on `globalThis` and that are not in `root`: not set, or unable to travel. */
  missingGlobals?: Record<string, "unset" | "stuck">;
  modules?: ModuleVariable[];
  /** For another process: hashes of the variables of `process.env` that the call uses, and the sender has changed. */
  environment?: Record<string, string>;
  /** The sender's `process.argv` after the script, if it has any. */
  argv?: string[];
  /** For cargo that is a table. Its rows are then missing from its first member, and follow that in number. */
  table?: Table;
  /** The folder that it was packed in, if that was in another process. */
  from?: string;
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
