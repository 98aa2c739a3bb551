import { isDeepStrictEqual, types } from "node:util";
import { isGap, type Gap } from "./gaps.ts";
import { intlArgumentsOf } from "./intl.ts";
import { isObject } from "./origins.ts";
import { sourceOf, type Callable } from "./parcel.ts";
import { bytesOf, classesOf, extraKeysOf, fieldAccessOf, privateValuesOf, stateOf } from "./state.ts";

// Makes a value of this thread equal to a copy from another, and keeps all of it that is equal already.

/** For two functions with one source: the values of those variables that only they have, in pairs. */
export type PairVariables = (own: Callable, copy: Callable) => [own: unknown, copy: unknown][];

function entriesOf(object: object): unknown[] {
  return stateOf(object, () => []).concat(Array.isArray(object) ? object : []);
}

function isBytes(value: object): value is ArrayBufferLike | ArrayBufferView {
  return ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value);
}

function kindOf(value: object): unknown {
  const prototype = Object.getPrototypeOf(value) as { constructor?: Callable } | null;
  return prototype?.constructor?.name;
}

/** An object of `Intl` has no members to compare. */
function settingsOf(value: object): unknown[] | undefined {
  const [of] = classesOf(value);
  return of && intlArgumentsOf(value, of);
}

function isSameKind(own: object, copy: object): boolean {
  if (kindOf(own) !== kindOf(copy)) return false;
  if (typeof own === "function" && typeof copy === "function") return sourceOf(own) === sourceOf(copy);
  if (isBytes(own) && isBytes(copy)) return Buffer.compare(bytesOf(own), bytesOf(copy)) === 0;
  if (!isDeepStrictEqual(settingsOf(own), settingsOf(copy))) return false;
  return !types.isRegExp(own) || String(own) === String(copy as RegExp);
}

function fits(own: unknown, gap: Gap): boolean {
  const { value, flaw } = gap.fill(own);
  return value === own && !flaw;
}

export class Merge {
  /** What is wrong with this thread's values in the gaps. */
  readonly flaws = new Set<"missing" | "replaced">();
  readonly #pairVariables: PairVariables;
  readonly #merged = new Map<object, unknown>();
  /**
   * The copies on the way to a difference, each with its match here. A chain would otherwise be compared once a link.
   */
  readonly #unlike = new Map<unknown, unknown>();

  constructor(pairVariables: PairVariables) {
    this.#pairVariables = pairVariables;
  }

  /** `own` if it is equal to the copy, and otherwise the copy, with those parts of `own` that are. */
  of(own: unknown, copy: unknown): unknown {
    if (isGap(copy)) return this.#fill(own, copy);
    if (this.isAlike(own, copy)) return own;
    if (!isObject(copy) || typeof copy === "function" || this.#merged.has(copy)) return copy;
    this.#merged.set(copy, copy);
    this.#takeParts(isObject(own) && !types.isProxy(own) ? own : {}, copy);
    return copy;
  }

  /** Changes `own` in place, as for a constant. False if that cannot be done. */
  into(own: unknown, copy: unknown): boolean {
    if (this.of(own, copy) === own) return true;
    const isOfOneKind =
      typeof own === "object" && own && isObject(copy) && !isGap(copy) && kindOf(own) === kindOf(copy);
    return isOfOneKind === true && overwrite(own as object, copy as object);
  }

  isAlike(own: unknown, copy: unknown): boolean {
    if (this.#unlike.has(copy) && this.#unlike.get(copy) === own) return false;
    const pairs = new Map([[copy, own]]);
    const holders = new Map<unknown, unknown>();
    const compare = (mine: unknown, theirs: unknown, holder?: object): boolean => {
      // A flaw is noted where the values are merged, since only then are their members paired by key.
      if (isGap(theirs)) return fits(mine, theirs);
      if (Object.is(mine, theirs)) return true;
      if (!isObject(mine) || !isObject(theirs) || types.isProxy(mine)) return false;
      if (pairs.has(theirs)) return true;
      pairs.set(theirs, mine);
      holders.set(theirs, holder);
      return true;
    };
    const hasSameEntries = (mine: object, theirs: object): boolean => {
      if (typeof mine === "function" && typeof theirs === "function")
        return this.#pairVariables(mine, theirs).every((pair) => compare(...pair, theirs));
      const [left, right] = [entriesOf(mine), entriesOf(theirs)];
      return left.length === right.length && left.every((value, index) => compare(value, right[index], theirs));
    };
    if (!compare(own, copy)) return false;
    for (const [theirs, mine] of pairs) {
      if (isGap(theirs) || !isObject(theirs) || mine === theirs) continue;
      if (isSameKind(mine as object, theirs) && hasSameEntries(mine as object, theirs)) continue;
      for (let link: unknown = theirs; link; link = holders.get(link)) this.#unlike.set(link, pairs.get(link));
      return false;
    }
    return true;
  }

  #fill(own: unknown, gap: Gap): unknown {
    const { value, flaw } = gap.fill(own);
    if (flaw) this.flaws.add(flaw);
    return value;
  }

  #takeParts(own: object, copy: object): void {
    if (isBytes(copy)) return;
    if (types.isSet(copy)) this.#takeItems(copy);
    if (types.isMap(copy)) this.#takeEntries(types.isMap(own) ? own : new Map(), copy);
    for (const key of Reflect.ownKeys(copy)) {
      const value: unknown = Object.getOwnPropertyDescriptor(copy, key)?.value;
      const mine = Object.getOwnPropertyDescriptor(own, key);
      if (isGap(value) && mine && !("value" in mine)) Reflect.defineProperty(copy, key, mine);
      else if (isObject(value)) Reflect.set(copy, key, this.of(mine?.value, value));
    }
    const ownPrivates = privateValuesOf(own);
    privateValuesOf(copy).forEach((values, level) => {
      const merged = values.map((value, index) => this.of(ownPrivates[level]?.[index], value));
      fieldAccessOf(copy)[level]!(copy, merged);
    });
  }

  #takeItems(copy: Set<unknown>): void {
    const items = [...copy];
    copy.clear();
    for (const item of items) {
      const taken = isGap(item) ? this.#fill(undefined, item) : item;
      if (taken !== undefined || !isGap(item)) copy.add(taken);
    }
  }

  #takeEntries(own: Map<unknown, unknown>, copy: Map<unknown, unknown>): void {
    const entries = [...copy];
    copy.clear();
    for (const [given, value] of entries) {
      const key = isGap(given) ? this.#fill(undefined, given) : given;
      const taken = this.of(own.get(key), value);
      const isLost = (isGap(given) && key === undefined) || (isGap(value) && taken === undefined);
      if (!isLost) copy.set(key, taken);
    }
  }
}

function overwriteQuery(own: URLSearchParams, copy: URLSearchParams): void {
  for (const key of new Set(own.keys())) own.delete(key);
  for (const [key, value] of copy) own.append(key, value);
}

/** The items of a typed array are written as bytes. */
function addedKeysOf(object: object): (string | symbol)[] {
  return ArrayBuffer.isView(object) ? extraKeysOf(object) : Reflect.ownKeys(object);
}

function overwrite(own: object, copy: object): boolean {
  if (isBytes(own) && isBytes(copy)) {
    if (own.byteLength !== copy.byteLength) return false;
    bytesOf(own).set(bytesOf(copy));
  }
  if (own instanceof URL) own.href = (copy as URL).href;
  if (own instanceof URLSearchParams) overwriteQuery(own, copy as URLSearchParams);
  if (types.isMap(own) || types.isSet(own)) own.clear();
  if (types.isMap(own)) for (const [key, value] of copy as Map<unknown, unknown>) own.set(key, value);
  if (types.isSet(own)) for (const item of copy as Set<unknown>) own.add(item);
  if (types.isDate(own)) own.setTime((copy as Date).getTime());
  privateValuesOf(copy).forEach((values, level) => fieldAccessOf(own)[level]?.(own, values));
  const isKept = (key: string | symbol): boolean =>
    !("value" in (Object.getOwnPropertyDescriptor(own, key) ?? { value: 0 }));
  const gone = addedKeysOf(own).filter((key) => !Object.hasOwn(copy, key));
  const given = addedKeysOf(copy).filter((key) => !isKept(key));
  return (
    gone.every((key) => Reflect.deleteProperty(own, key)) &&
    given.every((key) => Reflect.defineProperty(own, key, Object.getOwnPropertyDescriptor(copy, key)!))
  );
}
