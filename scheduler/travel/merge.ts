import { types } from "node:util";
import { isObject } from "./origins.ts";
import { sourceOf, type Callable } from "./parcel.ts";
import { bytesOf, fieldAccessOf, privateValuesOf, stateOf } from "./state.ts";

// Makes a value of this thread equal to a copy from another, and keeps all of it that is equal already.

/** Stands in a copy for what could not travel. */
export const GAP = Object.freeze({});

/** Whether two functions with one source also have the same variables. */
export type ClosuresAgree = (own: Callable, copy: Callable) => boolean;

/** What this thread has where copies had gaps. It is the thread's own affair. */
export const fillers = new WeakSet<object>();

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

export class Merge {
  readonly #closuresAgree: ClosuresAgree;
  readonly #merged = new Map<object, unknown>();
  /** The copies on the way to a difference, each with its match here. A chain would otherwise be compared once a link. */
  readonly #unlike = new Map<unknown, unknown>();

  constructor(closuresAgree: ClosuresAgree) {
    this.#closuresAgree = closuresAgree;
  }

  /** `own` if it is equal to the copy, and otherwise the copy, with those parts of `own` that are. */
  of(own: unknown, copy: unknown): unknown {
    if (this.isAlike(own, copy)) return own;
    if (!isObject(copy) || typeof copy === "function" || this.#merged.has(copy)) return copy;
    this.#merged.set(copy, copy);
    this.#takeParts(isObject(own) && !types.isProxy(own) ? own : {}, copy);
    return copy;
  }

  /** Changes `own` in place, as for a constant. False if that cannot be done. */
  into(own: unknown, copy: unknown): boolean {
    if (this.of(own, copy) === own) return true;
    const isSameKind = typeof own === "object" && own && isObject(copy) && kindOf(own) === kindOf(copy);
    return isSameKind === true && overwrite(own as object, copy as object);
  }

  isAlike(own: unknown, copy: unknown): boolean {
    if (this.#unlike.has(copy) && this.#unlike.get(copy) === own) return false;
    const pairs = new Map([[copy, own]]);
    const holders = new Map<unknown, unknown>();
    const compare = (mine: unknown, theirs: unknown, holder?: object): boolean => {
      if (theirs === GAP && isObject(mine)) fillers.add(mine);
      if (theirs === GAP || Object.is(mine, theirs)) return true;
      if (!isObject(mine) || !isObject(theirs) || types.isProxy(mine)) return false;
      if (pairs.has(theirs)) return true;
      pairs.set(theirs, mine);
      holders.set(theirs, holder);
      return true;
    };
    const hasSameEntries = (mine: object, theirs: object): boolean => {
      const [left, right] = [entriesOf(mine), entriesOf(theirs)];
      return left.length === right.length && left.every((value, index) => compare(value, right[index], theirs));
    };
    if (!compare(own, copy)) return false;
    for (const [theirs, mine] of pairs) {
      if (theirs === GAP || !isObject(theirs) || mine === theirs) continue;
      const isSame = this.#isSameKind(mine as object, theirs);
      if (isSame && (typeof theirs === "function" || hasSameEntries(mine as object, theirs))) continue;
      for (let link: unknown = theirs; link; link = holders.get(link)) this.#unlike.set(link, pairs.get(link));
      return false;
    }
    return true;
  }

  #isSameKind(own: object, copy: object): boolean {
    if (kindOf(own) !== kindOf(copy)) return false;
    if (typeof own === "function" && typeof copy === "function")
      return sourceOf(own) === sourceOf(copy) && this.#closuresAgree(own, copy);
    if (isBytes(own) && isBytes(copy)) return Buffer.compare(bytesOf(own), bytesOf(copy)) === 0;
    return !types.isRegExp(own) || String(own) === String(copy as RegExp);
  }

  #takeParts(own: object, copy: object): void {
    if (isBytes(copy)) return;
    if (types.isSet(copy)) copy.delete(GAP);
    if (types.isMap(copy)) {
      const ownMap = types.isMap(own) ? own : new Map();
      for (const [key, value] of copy) {
        if (key === GAP || (value === GAP && !ownMap.has(key))) copy.delete(key);
        else copy.set(key, this.of(ownMap.get(key), value));
      }
    }
    for (const key of Reflect.ownKeys(copy)) {
      const value: unknown = Object.getOwnPropertyDescriptor(copy, key)?.value;
      if (isObject(value)) Reflect.set(copy, key, this.of(Object.getOwnPropertyDescriptor(own, key)?.value, value));
    }
    const ownPrivates = privateValuesOf(own);
    privateValuesOf(copy).forEach((values, level) => {
      const merged = values.map((value, index) => this.of(ownPrivates[level]?.[index], value));
      fieldAccessOf(copy)[level]!(copy, merged);
    });
  }
}

function overwrite(own: object, copy: object): boolean {
  if (isBytes(own) && isBytes(copy)) {
    if (own.byteLength === copy.byteLength) bytesOf(own).set(bytesOf(copy));
    return own.byteLength === copy.byteLength;
  }
  if (types.isMap(own) || types.isSet(own)) own.clear();
  if (types.isMap(own)) for (const [key, value] of copy as Map<unknown, unknown>) own.set(key, value);
  if (types.isSet(own)) for (const item of copy as Set<unknown>) own.add(item);
  if (types.isDate(own)) own.setTime((copy as Date).getTime());
  privateValuesOf(copy).forEach((values, level) => fieldAccessOf(own)[level]?.(own, values));
  const isKept = (key: string | symbol): boolean =>
    !("value" in (Object.getOwnPropertyDescriptor(own, key) ?? { value: 0 }));
  const gone = Reflect.ownKeys(own).filter((key) => !Object.hasOwn(copy, key));
  const given = Reflect.ownKeys(copy).filter((key) => !isKept(key));
  return (
    gone.every((key) => Reflect.deleteProperty(own, key)) &&
    given.every((key) => Reflect.defineProperty(own, key, Object.getOwnPropertyDescriptor(copy, key)!))
  );
}
