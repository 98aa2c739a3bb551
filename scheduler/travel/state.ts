import { inspect, types } from "node:util";
import { privateFieldsOf, type FieldAccess } from "../core/insides.ts";
import { indexlessKeysOf } from "./closure.ts";
import { isObject, isPlainPrototype } from "./origins.ts";
import type { Callable } from "./parcel.ts";

// What one object holds, read without running any of its code.

/** The variables of a function, as far as they matter to the one who asks. */
export type VariablesOf = (fn: Callable) => [name: string, value: unknown][];

/** Listing the keys of a longer array would turn each index into a string. */
const LONGEST_LISTED = 32;
const WITHOUT_ITEMS = { maxArrayLength: 0, depth: 0, customInspect: false, breakLength: Infinity };
const BUILT_IN_KEYS = new Set<PropertyKey>(["length", "name", "arguments", "caller"]);

function isIndex(key: string | symbol): boolean {
  return typeof key === "string" && String(Number(key) >>> 0) === key;
}

/** The keys of an array or a typed array besides its items, such as the `columns` of parsed rows. */
export function extraKeysOf(list: ArrayLike<unknown> | ArrayBufferView): (string | symbol)[] {
  if ("length" in list && list.length > LONGEST_LISTED) {
    // Only these two can leave the indexes out. The first is quick, and the second exact.
    if (inspect(list, WITHOUT_ITEMS).endsWith("more items ]")) return [];
    return [...indexlessKeysOf(list), ...Object.getOwnPropertySymbols(list)];
  }
  const keys = Object.keys(list);
  return keys.length === 0 || isIndex(keys.at(-1)!) ? [] : keys.filter((key) => !isIndex(key));
}

function constructorOf(holder: object): PropertyDescriptor | undefined {
  return Object.getOwnPropertyDescriptor(holder, "constructor");
}

/** The classes of an object, nearest first. */
export function classesOf(value: object): Callable[] {
  const classes: Callable[] = [];
  for (let link: unknown = value; isObject((link = Object.getPrototypeOf(link))) && !isPlainPrototype(link);) {
    // Where several classes share one prototype, each instance names its own.
    const constructor: unknown = (constructorOf(link) ?? constructorOf(value))?.value;
    if (typeof constructor === "function" && constructor.prototype === link) classes.push(constructor);
  }
  return classes;
}

/** The way to each set of private fields that the value has: of its classes, or for a class, its static ones. */
export function fieldAccessOf(value: object): FieldAccess[] {
  const accesses =
    typeof value === "function"
      ? [privateFieldsOf(value)?.ofClass]
      : classesOf(value).map((of) => privateFieldsOf(of)?.ofInstance);
  return accesses.filter((access) => access !== undefined);
}

/** Empty for an object that only has the prototype of such a class, as a subclass's prototype does. */
export function privateValuesOf(value: object): unknown[][] {
  try {
    return fieldAccessOf(value).map((read) => read(value));
  } catch {
    return [];
  }
}

/** Whose bytes a copy of the view has. A small Buffer is a view of a slab that holds other data too. */
export function storeOf(view: ArrayBufferView): ArrayBufferLike | Buffer {
  const isSlice = Buffer.isBuffer(view) && view.byteLength < view.buffer.byteLength;
  return isSlice && !types.isSharedArrayBuffer(view.buffer) ? view : view.buffer;
}

export function bytesOf(store: ArrayBufferLike | ArrayBufferView): Uint8Array {
  if (store.byteLength === 0) return new Uint8Array();
  return ArrayBuffer.isView(store)
    ? new Uint8Array(store.buffer, store.byteOffset, store.byteLength)
    : new Uint8Array(store);
}

/** A method can be patched long after its class was made. */
function addedToPrototype(fn: Callable): unknown[] {
  const prototype: unknown = Object.getOwnPropertyDescriptor(fn, "prototype")?.value;
  if (!isObject(prototype) || types.isProxy(prototype)) return [];
  return Object.entries(Object.getOwnPropertyDescriptors(prototype)).flatMap(([key, { value }]) =>
    key === "constructor" ? [] : [`prototype.${key}`, value as unknown],
  );
}

/** Keys and values in turn. The items of an array and the bytes of a buffer are left out. */
export function stateOf(object: object, variablesOf: VariablesOf): unknown[] {
  const state: unknown[] = [];
  if (types.isProxy(object) || types.isModuleNamespaceObject(object)) return state;
  const isList = Array.isArray(object) || ArrayBuffer.isView(object);
  const isFunction = typeof object === "function";
  for (const key of isList ? extraKeysOf(object) : Reflect.ownKeys(object)) {
    if (isFunction && BUILT_IN_KEYS.has(key)) continue;
    const descriptor = Object.getOwnPropertyDescriptor(object, key)!;
    state.push(key, "value" in descriptor ? descriptor.value : Reflect.get(descriptor, "get"));
  }
  if (isFunction) state.push(...variablesOf(object).flat(), ...addedToPrototype(object));
  else if (types.isMap(object)) Map.prototype.forEach.call(object, (value, key) => state.push(key, value));
  else if (types.isSet(object)) Set.prototype.forEach.call(object, (item) => state.push(item, true));
  else if (types.isDate(object)) state.push("time", Date.prototype.getTime.call(object));
  else if (object instanceof URL || object instanceof URLSearchParams) state.push("text", object.toString());
  privateValuesOf(object)
    .flat()
    .forEach((value, index) => state.push(`#${index}`, value));
  return state;
}

/** The objects that it refers to. */
export function childrenOf(object: object, variablesOf: VariablesOf): object[] {
  const children = stateOf(object, variablesOf).filter(isObject);
  return Array.isArray(object) && !types.isProxy(object) ? children.concat(object.filter(isObject)) : children;
}
