import { randomUUID } from "node:crypto";
import { EventEmitter } from "node:events";
import { types } from "node:util";
import { isUsersCode } from "../core/compiled-code.ts";
import { standardGlobals } from "../core/host.ts";
import { memberOf } from "../core/quiet-reading.ts";
import { isFromPackage } from "./closure.ts";
import { sizeClassOf } from "./large-values.ts";
import { isObject, isPlainPrototype, originOf } from "./origins.ts";
import type { GapRecipe } from "./parcel.ts";
import { classesOf, stateOf } from "./state.ts";

// What cannot travel leaves a gap in the copy of a file's variable, and the other thread keeps its own value there.
// That is right only while the two are counterparts. A value that a file made as it loaded is known by the place that
// it had then, which is the same on each thread. A later one is known by a number.

const SENDER = randomUUID();
const places = new WeakMap<object, NonNullable<GapRecipe["place"]>>();
const byFile = new Map<string, Map<string, WeakRef<object>>>();
const numbers = new WeakMap<object, number>();
const madeByPackage = new WeakMap<object, boolean>();
let count = 0;
/** For a later value of this thread: the number of the first of each sender's that it has stood for. */
const stoodFor = new WeakMap<object, Map<string, number>>();

/** What this thread has where copies had gaps. It is the thread's own affair. */
export const fillers = new WeakSet<object>();

/** A package's objects change as they are used. */
export function isData(value: object): boolean {
  const [of] = classesOf(value);
  // A notebook's imports are globals too.
  const isStandard = (): boolean => standardGlobals.has(of!.name) && Reflect.get(globalThis, of!.name) === of;
  return typeof value !== "function" && (!of || isUsersCode(of) || isStandard());
}

/** Such a value is opened where it is needed, and comes and goes with no change of meaning. */
export function isConnection(value: unknown): boolean {
  if (!isObject(value) || types.isProxy(value)) return false;
  const isTimer = classesOf(value).some(({ prototype }) => Object.hasOwn(prototype, "hasRef"));
  return isTimer || value instanceof EventEmitter || types.isPromise(value);
}

function partsOf(value: object): [key: string, part: unknown][] {
  if (Array.isArray(value) || types.isSet(value)) return Object.entries([...(value as Iterable<unknown>)]);
  const state = stateOf(value, () => []);
  const keyAt = (at: number): string => (isObject(state[at]) ? `(${at})` : String(state[at] as string));
  return state.flatMap((part, at): [string, unknown][] => (at % 2 === 1 ? [[keyAt(at - 1), part]] : []));
}

/** A host's compiler has each own file call this at its end, on every thread, with the values of its variables. */
export function notePlaces(file: string, values: Record<string, unknown>): void {
  const byPath = new Map<string, WeakRef<object>>();
  const met = new Set<object>();
  const queue = Object.entries(values).map(([path, value]) => ({ path, value, isSmall: false }));
  byFile.set(file, byPath);
  for (const { path, value, isSmall } of queue) {
    if (!isObject(value) || met.has(value) || places.has(value)) continue;
    met.add(value);
    const isProxy = types.isProxy(value);
    if (isProxy || !(Array.isArray(value) || isPlainPrototype(Object.getPrototypeOf(value)))) {
      places.set(value, { file, path });
      byPath.set(path, new WeakRef(value));
    }
    if (isProxy || !(isData(value) || (typeof value === "function" && isUsersCode(value)))) continue;
    const size = isSmall ? "small" : sizeClassOf(value, 0);
    if (size === "cargo") continue;
    // A function's members are not weighed with it.
    const arePartsSmall = size === "small" && typeof value !== "function";
    for (const [key, part] of partsOf(value))
      if (isObject(part)) queue.push({ path: `${path}.${key}`, value: part, isSmall: arePartsSmall });
  }
}

function numberOf(value: object): number {
  if (!numbers.has(value)) numbers.set(value, ++count);
  return numbers.get(value)!;
}

/** The same on every thread. Undefined for a value that no file had as it loaded. */
export function placeOf(value: unknown): string | undefined {
  const place = isObject(value) ? places.get(value) : undefined;
  return place && JSON.stringify(place);
}

/** The same for a value and its counterpart in a later import of the file. */
export function nameOf(value: object): string {
  return JSON.stringify(places.get(value) ?? numberOf(value));
}

/** A plain object whose methods a package has written in place, as those of a store. */
function isMadeByPackage(value: unknown): boolean {
  if (!isObject(value) || types.isProxy(value) || !isPlainPrototype(Object.getPrototypeOf(value))) return false;
  const isMethod = (key: string): boolean => {
    const member = memberOf(value, key);
    return isObject(member) && memberOf(member, "name") === key && !originOf(member) && isFromPackage(member);
  };
  if (!madeByPackage.has(value)) madeByPackage.set(value, Object.keys(value).filter(isMethod).length > 1);
  return madeByPackage.get(value)!;
}

/** `holders` lead to the value. What comes and goes inside a package's object is that package's affair. */
export function gapFor(value: unknown, holders: unknown[]): GapRecipe {
  if (!isObject(value) || holders.some(isMadeByPackage)) return { kind: "gap" };
  const place = places.get(value);
  const isNeeded = !isConnection(value);
  return { kind: "gap", isNeeded, ...(place ? { place } : { later: { sender: SENDER, number: numberOf(value) } }) };
}

/** Stands in a copy for what could not travel. */
export class Gap {
  readonly #recipe: GapRecipe;

  constructor(recipe: GapRecipe) {
    this.#recipe = recipe;
  }

  /** What is to stand in it, where this thread now has `own`. */
  fill(own: unknown): { value: unknown; flaw?: "missing" | "replaced" } {
    const { place, isNeeded } = this.#recipe;
    const ownPlace = isObject(own) ? places.get(own) : undefined;
    const isInPlace = place?.file === ownPlace?.file && place?.path === ownPlace?.path;
    const value = (place && !isInPlace && byFile.get(place.file)?.get(place.path)?.deref()) || own;
    if (!isObject(value)) return isNeeded ? { value, flaw: "missing" } : { value };
    fillers.add(value);
    return this.#isReplacementOf(value) ? { value, flaw: "replaced" } : { value };
  }

  #isReplacementOf(own: object): boolean {
    const { later } = this.#recipe;
    if (!later || places.has(own)) return later !== undefined;
    const bySender = stoodFor.get(own) ?? new Map<string, number>();
    if (!bySender.has(later.sender)) stoodFor.set(own, bySender.set(later.sender, later.number));
    return bySender.get(later.sender) !== later.number;
  }
}

/** Asks nothing of a proxy. */
export function isGap(value: unknown): value is Gap {
  return !types.isProxy(value) && value instanceof Gap;
}
