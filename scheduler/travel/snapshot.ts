import { types } from "node:util";
import { privateFieldsOf } from "../core/insides.ts";
import { skipperFor, type SkipUnchanged } from "./row-check.ts";
import { bytesOf, classesOf, extraKeysOf, stateOf, type VariablesOf } from "./state.ts";

// Proves that objects are as they were, in a fraction of the time that copying them takes.

/**
 * How an object differs. One that `grew` has only gained members, as a memo or a lazy field does. One that has `listed`
 * more has grown too, but is a record of what has been met, or numbers that. Results then depend on what is in it.
 * One that `froze` holds what it held.
 */
export type Change = "froze" | "grew" | "listed" | "changed";

type Store = ArrayBufferLike | ArrayBufferView;
type Row = Record<string, unknown>;

/**
 * Asking each row for its symbols, its hidden fields and whether it is frozen would double the time. So a sample is
 * asked.
 */
const SAMPLE = { first: 200, every: 128 };

/** For fewer rows it does not pay to compile a check. */
const MANY_ROWS = 2000;

function isInSample(index: number): boolean {
  return index < SAMPLE.first || index % SAMPLE.every === 0;
}

function outlineOf(object: object): unknown[] {
  const isRecord = Object.getPrototypeOf(object) === Object.prototype;
  const listed = isRecord ? Object.keys(object).length : 0;
  return [Object.getOwnPropertySymbols(object).length, listed];
}

function isSameList(before: readonly unknown[], now: readonly unknown[]): boolean {
  if (before.length !== now.length) return false;
  for (let index = 0; index < now.length; index++) if (!Object.is(before[index], now[index])) return false;
  return true;
}

function pairsOf(state: unknown[], start = 0, end = state.length): Map<unknown, unknown> {
  const pairs = new Map<unknown, unknown>();
  for (let at = start; at < end; at += 2) pairs.set(state[at], state[at + 1]);
  return pairs;
}

function changeOf(before: Map<unknown, unknown>, now: Map<unknown, unknown>, isSet = false): Change {
  const isKept = ([key, value]: [unknown, unknown]): boolean =>
    value === undefined || value === null || Object.is(now.get(key), value);
  if (![...before].every(isKept)) return "changed";
  return now.size > before.size && (isSet || isRegister(now)) ? "listed" : "grew";
}

function isNoNumber(key: unknown): boolean {
  return typeof key !== "number" && !(typeof key === "string" && /^\d+$/.test(key));
}

function isRegister(pairs: Map<unknown, unknown>): boolean {
  const values = [...pairs.values()];
  const countsFrom = (first: number): boolean => values.every((value, index) => value === first + index);
  // A memo of a function of numbers often begins with 0 or 1.
  const isNumbering = (countsFrom(0) || countsFrom(1)) && (values.length > 2 || [...pairs.keys()].every(isNoNumber));
  return isNumbering || (values.length > 1 && values.every((value) => value === true));
}

/** For a date, a list or bytes. */
function hasProperties(object: object): boolean {
  const isList = Array.isArray(object) || ArrayBuffer.isView(object);
  return (isList ? extraKeysOf(object) : Object.keys(object)).length > 0;
}

/** What packing has found out already. */
export interface Hints {
  /** The bytes of those buffers of which there is a copy. */
  copies?: ReadonlyMap<object, Uint8Array> | undefined;
  /** The objects that needed a recipe. No other has a getter, a symbol or a hidden property. */
  unusual?: ReadonlySet<unknown>;
}

export class Snapshot {
  readonly #variablesOf: VariablesOf;
  /** Objects with nothing but ordinary fields, which is what a table is made of. */
  readonly #rows: Row[] = [];
  /** The keys and values of all rows in turn, and where those of each row end. */
  readonly #cells: unknown[] = [];
  readonly #rowEnds: number[] = [];
  readonly #rowPrototypes: unknown[] = [];
  readonly #skipUnchanged: SkipUnchanged | undefined;
  /** Those of the other objects. */
  readonly #prototypes: [object: object, prototype: unknown][] = [];
  readonly #outlines = new Map<object, unknown[]>();
  /** Those of the sample that could get new members. */
  readonly #extensible: object[] = [];
  /** Dates, lists and bytes that had no properties. */
  readonly #bare: object[] = [];
  readonly #states = new Map<object, unknown[]>();
  readonly #items: [list: unknown[], items: unknown[]][] = [];
  readonly #dates: Date[] = [];
  readonly #times: number[] = [];
  readonly #bytes = new Map<Store, { now: Uint8Array; before: Uint8Array }>();
  /** The objects through which each of those is reached. */
  readonly #views = new Map<object, Store>();
  readonly #plainPrototypes = new Map<unknown, boolean>([[Object.prototype, true]]);

  constructor(objects: Iterable<object>, variablesOf: VariablesOf, { copies, unusual }: Hints = {}) {
    this.#variablesOf = variablesOf;
    for (const object of objects) {
      if (types.isProxy(object)) continue;
      if (isInSample(this.#rows.length + this.#prototypes.length)) this.#addToSample(object);
      const isKnownRow = unusual?.has(object) === false && Object.getPrototypeOf(object) === Object.prototype;
      if (isKnownRow || this.#isRow(object)) this.#addRow(object as Row);
      else this.#addOther(object, copies, unusual?.has(object) === false);
    }
    if (this.#rows.length >= MANY_ROWS) this.#skipUnchanged = skipperFor(this.#rows[this.#rows.length >> 1]!);
  }

  /** About how many bytes the objects take. */
  get size(): number {
    let size = (this.#cells.length + (this.#states.size + this.#bare.length) * 8) * 16;
    for (const state of this.#states.values()) size += state.length * 16;
    for (const [, items] of this.#items) size += items.length * 16;
    for (const { before } of this.#bytes.values()) size += before.length;
    return size;
  }

  isUnchanged(): boolean {
    return this.changes(1).size === 0;
  }

  /** The objects that differ, or at least `most` of them. */
  changes(most = Infinity): Map<object, Change> {
    const changes = new Map<object, Change>();
    for (let index = this.#nextChangedRow(0); index >= 0; index = this.#nextChangedRow(index + 1)) {
      const row = this.#rows[index]!;
      const before = pairsOf(this.#cells, this.#rowEnds[index - 1], this.#rowEnds[index]);
      changes.set(row, changeOf(before, pairsOf(stateOf(row, this.#variablesOf))));
      if (changes.size >= most) return changes;
    }
    for (const object of [...this.#reshaped(), ...this.#bare.filter(hasProperties)])
      if (!changes.has(object)) changes.set(object, "grew");
    for (const [object, before] of this.#states) {
      const now = stateOf(object, this.#variablesOf);
      if (!isSameList(before, now)) changes.set(object, changeOf(pairsOf(before), pairsOf(now), types.isSet(object)));
    }
    this.#dates.forEach((date, index) => {
      if (!Object.is(Date.prototype.getTime.call(date), this.#times[index])) changes.set(date, "changed");
    });
    for (const [array, items] of this.#items) {
      if (isSameList(items, array)) continue;
      changes.set(array, changeOf(new Map(items.entries()), new Map(array.slice(0, items.length).entries())));
    }
    const written = new Set<Store>();
    for (const [store, { now, before }] of this.#bytes) if (Buffer.compare(now, before) !== 0) written.add(store);
    for (const [view, store] of written.size > 0 ? this.#views : [])
      if (written.has(store)) changes.set(view, "changed");
    for (const object of this.#extensible)
      if (!Object.isExtensible(object) && !changes.has(object)) changes.set(object, "froze");
    return changes;
  }

  #reshaped(): object[] {
    const reshaped: object[] = [];
    for (const [object, prototype] of this.#prototypes)
      if (Object.getPrototypeOf(object) !== prototype) reshaped.push(object);
    for (const [object, outline] of this.#outlines) if (!isSameList(outline, outlineOf(object))) reshaped.push(object);
    return reshaped;
  }

  /** The hot loop. -1 if there is none. */
  #nextChangedRow(from: number): number {
    const [rows, cells, ends, prototypes] = [this.#rows, this.#cells, this.#rowEnds, this.#rowPrototypes];
    const recorded = { rows, cells, ends, prototypes };
    for (let index = from; index < rows.length; index++) {
      if (this.#skipUnchanged) index = this.#skipUnchanged(recorded, index);
      const row = rows[index];
      if (!row) break;
      const start = ends[index - 1] ?? 0;
      if (Object.getPrototypeOf(row) !== prototypes[index]) return index;
      let at = start;
      for (const key in row) {
        if (cells[at] !== key || !Object.is(cells[at + 1], row[key])) return index;
        at += 2;
      }
      if (at !== ends[index] || Object.getOwnPropertyNames(row).length * 2 !== at - start) return index;
    }
    return -1;
  }

  /** Whether its instances have no state but their properties. */
  #isPlain(object: object): boolean {
    const prototype: unknown = Object.getPrototypeOf(object);
    let isPlain = this.#plainPrototypes.get(prototype);
    if (isPlain === undefined) {
      const isOrdinary = Object.prototype.toString.call(object) === "[object Object]";
      isPlain = isOrdinary && !classesOf(object).some(privateFieldsOf);
      this.#plainPrototypes.set(prototype, isPlain);
    }
    return isPlain;
  }

  #isRow(object: object): boolean {
    if (!this.#isPlain(object) || Object.getOwnPropertySymbols(object).length > 0) return false;
    let count = 0;
    for (const key in object) {
      if (!("value" in (Object.getOwnPropertyDescriptor(object, key) ?? {}))) return false;
      count++;
    }
    return count === Object.getOwnPropertyNames(object).length;
  }

  #addToSample(object: object): void {
    this.#outlines.set(object, outlineOf(object));
    if (Object.isExtensible(object)) this.#extensible.push(object);
  }

  #addRow(row: Row): void {
    this.#rows.push(row);
    this.#rowPrototypes.push(Object.getPrototypeOf(row));
    for (const key in row) this.#cells.push(key, row[key]);
    this.#rowEnds.push(this.#cells.length);
  }

  /** One that `isCloned` needed no recipe. */
  #addOther(object: object, copies: ReadonlyMap<object, Uint8Array> | undefined, isCloned: boolean): void {
    this.#prototypes.push([object, Object.getPrototypeOf(object)]);
    const isDate = types.isDate(object);
    const hasOnlyItems = Array.isArray(object) && extraKeysOf(object).length === 0;
    const isBare = isCloned && (isDate || hasOnlyItems || ArrayBuffer.isView(object) || types.isArrayBuffer(object));
    if (isBare && !hasProperties(object)) this.#bare.push(object);
    else this.#states.set(object, stateOf(object, this.#variablesOf));
    if (isDate) this.#times[this.#dates.push(object) - 1] = Date.prototype.getTime.call(object);
    if (Array.isArray(object)) this.#items.push([object, Array.prototype.slice.call(object) as unknown[]]);
    const buffer = ArrayBuffer.isView(object) ? object.buffer : object;
    // Shared memory is meant to change.
    if (!types.isArrayBuffer(buffer)) return;
    const store = copies?.has(buffer) ? buffer : (object as Store);
    this.#views.set(object, store);
    if (this.#bytes.has(store)) return;
    const now = bytesOf(store);
    this.#bytes.set(store, { now, before: copies?.get(store) ?? now.slice() });
  }
}
