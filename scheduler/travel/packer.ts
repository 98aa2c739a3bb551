import { types } from "node:util";
import { Caller } from "../core/caller.ts";
import { originalOf } from "../core/stand-ins.ts";
import type { Cargo } from "./cargo.ts";
import { gapFor } from "./gaps.ts";
import { LONG_TEXT, sizeClassOf } from "./large-values.ts";
import { Needs } from "./needs.ts";
import { indexModules, isObject, isPlainPrototype, originOf } from "./origins.ts";
import type { PackOptions } from "./pack-options.ts";
import { put, type Callable, type Origin, type Parcel, type Property, type Recipe, type Sender } from "./parcel.ts";
import { noteUnread } from "./pack-unread.ts";
import { adviceFor, refusal, type Step } from "./refusal.ts";
import type { Scout } from "./scout.ts";
import { extraKeysOf } from "./state.ts";

/** The parts that are too big for this file. They call back for the values inside. */
export interface Specialists {
  packFunction(packer: Packer, fn: Callable): Reference;
  packObject(packer: Packer, value: object): unknown;
}

/** What a packer does about large values. */
export interface Loading {
  /** What is in this is only referred to. */
  cargo?: readonly Cargo[];
  /** Given to collect the other large values, which are then left out. */
  scout?: Scout | undefined;
  /** Whether the parcel is to be cargo itself. */
  isCargo?: boolean;
}

/** Stands for the value of a recipe until it is placed. */
export class Reference {
  readonly recipe: number;

  constructor(recipe: number) {
    this.recipe = recipe;
  }
}

/**
 * Linked data, such as a graph, would overflow the stack here and in structured clone. So an object below `deepest`
 * gets a recipe, whose contents are packed once the walk is back at `resumed`.
 */
const DEPTH = { resumed: 100, deepest: 200 };
const NOT_COPIES = ["origin", "cargo", "caller", "gap"];

export function needsPacking(value: unknown): boolean {
  return isObject(value) || typeof value === "symbol";
}

/** Only structured clone carries shared memory and Node's own objects, such as a Blob. */
function fitsInCrate(value: object): boolean {
  if (types.isArrayBuffer(value)) return Reflect.get(value, "resizable") !== true;
  return Array.isArray(value) || types.isDate(value) || types.isRegExp(value) || types.isBoxedPrimitive(value);
}

/** Walks a value once, copying what structured clone can carry and writing recipes for the rest. */
export class Packer {
  readonly options: PackOptions;
  readonly parcel: Parcel = { root: {}, recipes: [], slots: [], borrows: false };
  readonly sender: Sender = { root: undefined, originals: [], bySourceId: new Map() };
  readonly needs = new Needs();
  /** The members of the transfer list that were met. */
  readonly moved = new Set<object>();
  /** The values that recipes stand for. */
  readonly unusual = new Set<unknown>();
  readonly usedCargo = new Set<Cargo>();
  /** For cargo: its buffers, what travels beside its crate, and the frames in it with their bytes. */
  readonly buffers = new Set<ArrayBuffer>();
  readonly extras: object[] = [];
  readonly encoded: [value: object, bytes: unknown][] = [];
  readonly #specialists: Specialists;
  readonly #loading: Loading;
  readonly #seen = new Map<unknown, unknown>();
  readonly #path: Step[] = [];
  /** The value at each step. */
  readonly #values: unknown[] = [];
  readonly #putOff: (() => void)[] = [];
  #indexed = false;
  /** Whether the walk is inside one of the user's own modules, for a cache key. */
  inEditableModule = false;
  /** Whether a value that cannot travel leaves a gap here. */
  mayLeaveGap: boolean;

  constructor(options: PackOptions, specialists: Specialists, loading: Loading = {}) {
    this.options = options;
    this.#specialists = specialists;
    this.#loading = loading;
    this.mayLeaveGap = options.isModuleState === true;
  }

  /** The objects that it has copied. */
  get copied(): object[] {
    const objects: object[] = [];
    this.forEachCopy((value) => objects.push(value));
    return objects;
  }

  forEachCopy(visit: (value: object, packed: unknown) => void): void {
    this.#seen.forEach((packed, value) => {
      const kind = packed instanceof Reference && this.parcel.recipes[packed.recipe]!.kind;
      if (isObject(value) && !(kind && NOT_COPIES.includes(kind))) visit(value, packed);
    });
  }

  cargoWith(value: unknown): Cargo | undefined {
    return this.#loading.cargo?.find(({ members }) => members.has(value));
  }

  /** Puts the travelling form of `value` at `holder[key]`. */
  place(holder: object, key: string | number, given: unknown, step: Step = key): void {
    const value = originalOf(given);
    const isText = typeof value === "string" && value.length >= LONG_TEXT;
    if (!isObject(value) && typeof value !== "symbol" && !isText) return put(holder, key, value);
    const depth = this.#path.push(step);
    this.#values[depth - 1] = value;
    let packed: unknown;
    try {
      packed =
        this.#seen.get(value) ?? this.#refer(value) ?? (this.mayLeaveGap ? this.#packOrGap(value) : this.#pack(value));
    } catch (error) {
      // Such a module may hold a connection or the like, which its functions are still entitled to.
      if (!this.inEditableModule) throw error;
      noteUnread(this.needs, this.#values.slice(0, depth));
    }
    if (depth === DEPTH.resumed) while (this.#putOff.length > 0) this.#putOff.pop()!();
    this.#path.length = depth - 1;
    this.placePacked(holder, key, packed);
  }

  /** Has `fill` pack the contents of a recipe, now or later. */
  fillIn(fill: () => void): void {
    if (this.#isTooDeep) this.#putOff.push(fill);
    else fill();
  }

  /** Runs a step of packing. If that is refused, all is as it was before. */
  attempt(pack: () => void): boolean {
    const { recipes, slots } = this.parcel;
    const lengths = [recipes, slots, this.#path, this.#putOff, this.needs.imports].map(
      (list) => [list, list.length] as const,
    );
    const seen = this.#seen.size;
    try {
      pack();
      return true;
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      for (const [list, length] of lengths) list.length = length;
      if (this.#seen.size > seen) for (const value of [...this.#seen.keys()].slice(seen)) this.#seen.delete(value);
      return false;
    }
  }

  /** Takes in a value of one of the user's own modules. */
  withinEditable<T>(pack: () => T): T {
    const before = this.inEditableModule;
    this.inEditableModule = true;
    try {
      return pack();
    } finally {
      this.inEditableModule = before;
    }
  }

  /** Packs something that is of no use with a gap in it. */
  whole<T>(pack: () => T): T {
    const before = this.mayLeaveGap;
    this.mayLeaveGap = false;
    try {
      return pack();
    } finally {
      this.mayLeaveGap = before;
    }
  }

  placePacked(holder: object, key: string | number, packed: unknown): void {
    if (packed instanceof Reference) this.parcel.slots.push([holder, key, packed.recipe]);
    put(holder, key, packed instanceof Reference ? undefined : packed);
  }

  /** A list of values in their travelling form. */
  list(values: unknown[], step: Step): unknown[] {
    const list: unknown[] = [];
    values.forEach((value, index) => this.place(list, index, value, step));
    return list;
  }

  /** Adds a recipe. Do so before packing its contents, so that a cycle finds it. */
  add(recipe: Recipe, standsFor?: unknown): Reference {
    const reference = new Reference(this.parcel.recipes.push(recipe) - 1);
    if (standsFor === undefined) return reference;
    this.#seen.set(standsFor, reference);
    this.unusual.add(standsFor);
    return reference;
  }

  /** Has the other end get `value` by itself. */
  imported(origin: Origin, value: unknown): Reference {
    this.needs.imports.push({ origin, value });
    return this.add({ kind: "origin", origin });
  }

  property(key: string | symbol, descriptor: PropertyDescriptor): Property {
    const property: Property = { key: undefined, enumerable: descriptor.enumerable ?? false };
    this.place(property, "key", key, key);
    for (const part of ["value", "get", "set"] as const) {
      if (part in descriptor) this.place(property, part, Reflect.get(descriptor, part), key);
    }
    return property;
  }

  /** Keeps an object as it is, for structured clone. */
  borrow(value: object): unknown {
    const moving = ArrayBuffer.isView(value) ? value.buffer : value;
    const isShared = types.isSharedArrayBuffer(moving);
    if (this.options.leavesProcess && isShared) {
      this.refuse("is shared memory, which another process cannot share. Send a copy, or use toThread");
    }
    if (this.options.transfer.includes(moving)) {
      if (this.#loading.isCargo) this.refuse("is moved");
      this.moved.add(moving);
    }
    if (this.#loading.isCargo && !this.options.digest && !fitsInCrate(moving))
      return this.add({ kind: "extra", index: this.extras.push(value) - 1 }, value);
    this.parcel.borrows = true;
    if (types.isArrayBuffer(moving)) this.buffers.add(moving);
    if (!this.options.digest && !this.#seen.has(moving)) this.#seen.set(moving, moving);
    if (!this.#seen.has(value)) this.#seen.set(value, value);
    return value;
  }

  /** Whether a view of this buffer must be made at the other end, since the buffer travels apart from it. */
  travelsApart(buffer: ArrayBufferLike): boolean {
    if (this.options.digest || this.options.transfer.includes(buffer)) return false;
    return this.#loading.scout ? sizeClassOf(buffer, 0) === "cargo" : this.cargoWith(buffer) !== undefined;
  }

  canPack(value: unknown): boolean {
    try {
      new Packer({ ...this.options, trial: true }, this.#specialists).place({}, "value", value);
      return true;
    } catch {
      return false;
    }
  }

  /** Loaded modules are indexed only when a value might be from one, which plain data rarely is. */
  lookUpOrigin(value: object) {
    if (!this.#indexed) indexModules();
    this.#indexed = true;
    const origin = this.#isStateItself(value) ? undefined : (originOf(value) ?? this.options.originOf?.(value));
    return origin && this.options.isEditable?.(origin) ? undefined : origin;
  }

  /** `problem` continues a sentence about the value, and ends with what to do. */
  refuse(problem: string, step?: Step): never {
    const path = step === undefined ? this.#path : [...this.#path, step];
    // Nobody will read the message then, and finding out where the values come from is slow.
    const isUnread = this.options.trial || this.inEditableModule;
    const values = isUnread ? [] : this.#values.slice(0, this.#path.length);
    throw refusal(problem, { path, values }, this.options);
  }

  /** For a walk that has overflowed the stack. */
  refuseAsTooDeep(): never {
    this.#path.length = Math.max(2, this.#path.findLastIndex((step) => typeof step === "object") + 1);
    return this.refuse("is linked too deeply. Keep its parts in an array, and let them name each other by index");
  }

  /** What to do about a value that cannot be copied. */
  get advice(): string {
    return adviceFor(this.options);
  }

  /** A key is of the walk as it goes, and whether a gap takes the place of some whole must be known at once. */
  get #isTooDeep(): boolean {
    const { digest, isModuleState } = this.options;
    return this.#path.length > DEPTH.deepest && !digest && (!isModuleState || this.mayLeaveGap);
  }

  /** For a value that is in some cargo. */
  #refer(value: unknown): Reference | undefined {
    const cargo = this.cargoWith(value);
    if (!cargo) return undefined;
    this.usedCargo.add(cargo);
    return this.add({ kind: "cargo", id: cargo.id, member: cargo.members.get(value)! }, value);
  }

  #setsAside(value: object | string): boolean {
    return this.#loading.scout?.setsAside(value, this.#path) === true;
  }

  #packOrGap(value: object | symbol | string): unknown {
    let packed: unknown;
    if (this.attempt(() => (packed = this.#pack(value)))) return packed;
    if (isObject(value)) this.needs.sealed.add(value);
    return this.add(gapFor(value, this.#values.slice(0, this.#path.length - 1)), value);
  }

  #pack(value: object | symbol | string): unknown {
    if (typeof value === "symbol") return this.#packSymbol(value);
    if (typeof value === "string") return this.#setsAside(value) ? "" : value;
    const home = this.options.homes?.get(value);
    if (home !== undefined) return this.add({ kind: "home", home }, value);
    if (types.isProxy(value)) return this.#packProxy(value);
    if (value instanceof Caller && this.options.leavesProcess)
      this.refuse("is a Caller of this process. Send data instead");
    if (value instanceof Caller) return this.add({ kind: "caller", id: value.id }, value);
    if (this.options.transfer.includes(value)) return this.borrow(value);
    const constant = this.options.isModuleState ? undefined : this.options.constants?.get(value);
    if (constant) return this.add({ kind: "origin", origin: constant }, value);
    const isVariable = typeof this.#path.at(-1) === "object";
    const mayBeExported = isVariable || (typeof value === "function" && (value.name !== "" || this.#path.length > 2));
    const origin = mayBeExported ? this.lookUpOrigin(value) : originOf(value);
    const known = this.options.isEditable && originOf(value);
    if (known && this.options.isEditable?.(known)) return this.withinEditable(() => this.#copy(value));
    if (!origin) return this.#copy(value);
    this.#seen.set(value, this.imported(origin, value));
    return this.#seen.get(value);
  }

  /** A module's variable is what is to be copied, even if the module exports it. */
  #isStateItself(value: object): boolean {
    return this.options.isModuleState === true && value === this.#values[0] && typeof value !== "function";
  }

  #copy(value: object): unknown {
    if (this.#setsAside(value)) return null;
    if (typeof value === "function") return this.whole(() => this.#specialists.packFunction(this, value));
    if (this.#isTooDeep) return this.#specialists.packObject(this, value);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Date.prototype && Object.keys(value).length === 0) return this.borrow(value);
    if (Array.isArray(value) && prototype === Array.prototype) return this.#copyArray(value);
    return (isPlainPrototype(prototype) && this.#copyPlain(value)) || this.#specialists.packObject(this, value);
  }

  #packProxy(proxy: object): unknown {
    const origin = originOf(proxy);
    return origin ? this.imported(origin, proxy) : this.#specialists.packObject(this, proxy);
  }

  #packSymbol(symbol: symbol): Reference {
    const registered = Symbol.keyFor(symbol);
    const name = symbol.description?.replace(/^Symbol\./, "") ?? "";
    if (registered === undefined && Reflect.get(Symbol, name) !== symbol) {
      this.refuse("is a unique symbol, which exists on one thread only. Use a string or Symbol.for");
    }
    return this.add({ kind: "symbol", key: registered ?? name, wellKnown: registered === undefined }, symbol);
  }

  #copyArray(array: unknown[]): unknown {
    const extraKeys = extraKeysOf(array).filter((key) => typeof key === "string");
    if (!array.some(needsPacking) && extraKeys.length === 0) return this.borrow(array);
    const copy = array.slice();
    this.#seen.set(array, copy);
    array.forEach((item, index) => this.place(copy, index, item));
    for (const key of extraKeys) this.place(copy, key, Reflect.get(array, key));
    return copy;
  }

  /** Gives nothing for an object with getters, symbols or hidden properties. */
  #copyPlain(object: object): object | undefined {
    if (Object.getOwnPropertySymbols(object).length > 0) return undefined;
    const keys = Object.getOwnPropertyNames(object);
    let isFlat = true;
    for (const key of keys) {
      const descriptor = Object.getOwnPropertyDescriptor(object, key);
      if (!descriptor?.enumerable || !("value" in descriptor)) return undefined;
      isFlat &&= !needsPacking(descriptor.value);
    }
    // Cargo is written out at once, so the rows of a table need no copy.
    if (isFlat && this.#loading.isCargo) {
      this.#seen.set(object, object);
      return object;
    }
    const copy = {};
    this.#seen.set(object, copy);
    for (const key of keys) this.place(copy, key, Reflect.get(object, key));
    return copy;
  }
}
