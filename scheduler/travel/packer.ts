import { types } from "node:util";
import { Caller } from "../core/caller.ts";
import { originalOf } from "../core/stand-ins.ts";
import { indexModules, isObject, isPlainPrototype, originOf } from "./origins.ts";
import type { PackOptions } from "./pack-options.ts";
import { put, type Callable, type Parcel, type Property, type Recipe, type Sender } from "./parcel.ts";
import { adviceFor, refusal, type Step } from "./refusal.ts";

/** The parts that are too big for this file. They call back for the values inside. */
export interface Specialists {
  packFunction(packer: Packer, fn: Callable): Reference;
  packObject(packer: Packer, value: object): unknown;
}

/** Stands for the value of a recipe until it is placed. */
export class Reference {
  readonly recipe: number;

  constructor(recipe: number) {
    this.recipe = recipe;
  }
}

/** Walks a value once, copying what structured clone can carry and writing recipes for the rest. */
export class Packer {
  readonly options: PackOptions;
  readonly parcel: Parcel = { root: {}, recipes: [], slots: [], borrows: false };
  readonly sender: Sender = { root: undefined, originals: [], bySourceId: new Map() };
  /** The members of the transfer list that were met. */
  readonly moved = new Set<object>();
  readonly #specialists: Specialists;
  readonly #seen = new Map<unknown, unknown>();
  readonly #path: Step[] = [];
  /** The value at each step. */
  readonly #values: unknown[] = [];
  #indexed = false;
  /** Whether the walk is inside one of the user's own modules, for a cache key. */
  inEditableModule = false;

  constructor(options: PackOptions, specialists: Specialists) {
    this.options = options;
    this.#specialists = specialists;
  }

  /** Puts the travelling form of `value` at `holder[key]`. */
  place(holder: object, key: string | number, given: unknown, step: Step = key): void {
    const value = originalOf(given);
    if (!isObject(value) && typeof value !== "symbol") return put(holder, key, value);
    const depth = this.#path.push(step);
    this.#values[depth - 1] = value;
    let packed: unknown;
    try {
      packed = this.#seen.get(value) ?? this.#pack(value);
    } catch (error) {
      // Such a module may hold a connection or the like, which its functions are still entitled to.
      if (!this.inEditableModule) throw error;
    }
    this.#path.length = depth - 1;
    this.placePacked(holder, key, packed);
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

  placePacked(holder: object, key: string | number, packed: unknown): void {
    if (packed instanceof Reference) this.parcel.slots.push([holder, key, packed.recipe]);
    put(holder, key, packed instanceof Reference ? undefined : packed);
  }

  /** Adds a recipe. Do so before packing its contents, so that a cycle finds it. */
  add(recipe: Recipe, standsFor?: unknown): Reference {
    const reference = new Reference(this.parcel.recipes.push(recipe) - 1);
    if (standsFor !== undefined) this.#seen.set(standsFor, reference);
    return reference;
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
  borrow(value: object): object {
    this.parcel.borrows = true;
    const moving = ArrayBuffer.isView(value) ? value.buffer : value;
    if (this.options.leavesProcess && types.isSharedArrayBuffer(moving)) {
      this.refuse("is shared memory, which another process cannot share. Send a copy, or use toThread");
    }
    if (this.options.transfer.includes(moving)) this.moved.add(moving);
    return value;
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
    const origin = originOf(value);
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

  /** What to do about a value that cannot be copied. */
  get advice(): string {
    return adviceFor(this.options);
  }

  #pack(value: object | symbol): unknown {
    if (typeof value === "symbol") return this.#packSymbol(value);
    if (types.isProxy(value)) this.refuse("is a Proxy. Send a plain copy of its contents");
    const home = this.options.homes?.get(value);
    if (home !== undefined) return this.add({ kind: "home", home }, value);
    if (value instanceof Caller && this.options.leavesProcess)
      this.refuse("is a Caller of this process. Send data instead");
    if (value instanceof Caller) return this.add({ kind: "caller", id: value.id }, value);
    if (this.options.transfer.includes(value)) return this.borrow(value);
    const isVariable = typeof this.#path.at(-1) === "object";
    const mayBeExported = isVariable || (typeof value === "function" && (value.name !== "" || this.#path.length > 2));
    const origin = mayBeExported ? this.lookUpOrigin(value) : originOf(value);
    const known = this.options.isEditable && originOf(value);
    if (known && this.options.isEditable?.(known)) return this.withinEditable(() => this.#copy(value));
    return origin ? this.add({ kind: "origin", origin }, value) : this.#copy(value);
  }

  #copy(value: object): unknown {
    if (typeof value === "function") return this.#specialists.packFunction(this, value);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (Array.isArray(value) && prototype === Array.prototype) return this.#copyArray(value);
    return (isPlainPrototype(prototype) && this.#copyPlain(value)) || this.#specialists.packObject(this, value);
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
    if (!array.some((item) => isObject(item) || typeof item === "symbol")) return this.borrow(array);
    const copy = array.slice();
    this.#seen.set(array, copy);
    array.forEach((item, index) => this.place(copy, index, item));
    for (const key of Object.keys(array).slice(array.length)) this.place(copy, key, Reflect.get(array, key));
    return copy;
  }

  /** Gives nothing for an object with getters, symbols or hidden properties. */
  #copyPlain(object: object): object | undefined {
    const keys = Reflect.ownKeys(object);
    for (const key of keys) {
      const descriptor = Object.getOwnPropertyDescriptor(object, key);
      if (typeof key === "symbol" || !descriptor?.enumerable || !("value" in descriptor)) return undefined;
    }
    const copy = {};
    this.#seen.set(object, copy);
    for (const key of keys as string[]) this.place(copy, key, Reflect.get(object, key));
    return copy;
  }
}
