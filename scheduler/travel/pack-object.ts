import { inspect, types } from "node:util";
import { Pending } from "../core/pending.ts";
import { analyse, sourceIdOf } from "./analysis.ts";
import { isNodes, isObject, isPlainPrototype } from "./origins.ts";
import type { Packer, Reference } from "./packer.ts";
import { sourceOf, type Callable, type ObjectRecipe } from "./parcel.ts";

/** Node's classes whose instances structured clone carries whole. */
const CLONEABLE =
  /^(Date|RegExp|Boolean|Number|String|BigInt|(Shared)?ArrayBuffer|DataView|(Big)?(Uint|Int|Float)\d+(Clamped)?Array|Blob|File|CryptoKey|X509Certificate|BlockList|SocketAddress)$/;
/** The classes of an object, nearest first. */
function classesOf(value: object): Callable[] {
  const classes: Callable[] = [];
  for (let link: unknown = value; isObject((link = Object.getPrototypeOf(link))) && !isPlainPrototype(link);) {
    const constructor: unknown = Object.getOwnPropertyDescriptor(link, "constructor")?.value;
    if (typeof constructor === "function" && constructor.prototype === link) classes.push(constructor);
  }
  return classes;
}

function isWebAssembly(value: object): boolean {
  return /^\[object WebAssembly\.(Module|Memory)\]$/.test(Object.prototype.toString.call(value));
}

/** Packs an object that is more than plain data. */
export function packObject(packer: Packer, value: object): unknown {
  const classes = classesOf(value);
  const [nearest] = classes;
  const isBuiltIn = (of: Callable): boolean =>
    isNodes(packer.lookUpOrigin(of)) || /\[native code\]\s*}$/.test(sourceOf(of));
  if (value instanceof DOMException) {
    return packer.add({ kind: "construct", of: "DOMException", args: [value.message, value.name] }, value);
  }
  if (types.isNativeError(value) || value instanceof Error) return packErrorObject(packer, value, classes);
  if (nearest === URL || nearest === URLSearchParams) {
    return packer.add(
      { kind: "construct", of: nearest === URL ? "URL" : "URLSearchParams", args: [(value as URL).toString()] },
      value,
    );
  }
  const isCloneable = nearest && CLONEABLE.test(nearest.name) && isBuiltIn(nearest);
  if (isCloneable || types.isKeyObject(value) || isWebAssembly(value)) return packer.borrow(value);
  const origin = packer.lookUpOrigin(value);
  if (origin) return packer.add({ kind: "origin", origin }, value);
  if (types.isModuleNamespaceObject(value)) return packNamespace(packer, value);
  if (value instanceof Pending || types.isPromise(value))
    packer.refuse("is a promise or a Pending. Await it, and send its value");

  const builtIn = classes.find(isBuiltIn);
  const base = baseOf(value);
  const prototype: unknown = Object.getPrototypeOf(value);
  const isOfItsClass = nearest ? nearest.prototype === prototype : prototype === null || isPlainPrototype(prototype);
  if ((builtIn && base === "object") || !isOfItsClass) {
    const kind = builtIn?.name || Object.prototype.toString.call(value).slice(8, -1);
    const isPort = /^(MessagePort|\w+Stream)$/.test(kind);
    const what = kind === "Object" ? "has a prototype that no class made" : `is an instance of ${kind}`;
    packer.refuse(`${what}, which cannot be copied. ${isPort ? "Name it in the transfer list" : packer.advice}`);
  }
  for (const of of classes) {
    const member = isBuiltIn(of) ? undefined : analyse(sourceOf(of)).privateMember;
    if (member)
      packer.refuse(`is an instance of ${of.name}, whose private member ${member} cannot be copied. ${packer.advice}`);
  }
  const recipe: ObjectRecipe = { kind: "object", base, entries: [], properties: [] };
  const reference = packer.add(recipe, value);
  if (nearest) packer.place(recipe, "of", nearest, "constructor");
  else if (prototype === null) recipe.of = null;
  fillContents(packer, recipe, value);
  return reference;
}

function baseOf(value: object): ObjectRecipe["base"] {
  if (Array.isArray(value)) return "array";
  if (types.isMap(value)) return "map";
  if (types.isSet(value)) return "set";
  return ArrayBuffer.isView(value) || types.isDate(value) || types.isRegExp(value) ? "clone" : "object";
}

function fillContents(packer: Packer, recipe: ObjectRecipe, value: object): void {
  if (Buffer.isBuffer(value)) {
    // A small Buffer is a view of a slab that holds other data too.
    const isSlice = value.byteLength < value.buffer.byteLength && !types.isSharedArrayBuffer(value.buffer);
    const mustCopy = isSlice && !packer.options.transfer.includes(value.buffer);
    recipe.core = mustCopy ? new Uint8Array(value) : packer.borrow(value);
  } else if (recipe.base === "clone") {
    recipe.core = packer.borrow(value);
  }
  if (ArrayBuffer.isView(value)) return;
  const { entries } = recipe;
  const append = (item: unknown): void => packer.place(entries, entries.length, item);
  if (types.isSet(value)) Set.prototype.forEach.call(value, append);
  if (types.isMap(value)) Map.prototype.forEach.call(value, (item, key) => (append(key), append(item)));
  for (const key of Reflect.ownKeys(value)) {
    recipe.properties.push(packer.property(key, Object.getOwnPropertyDescriptor(value, key)!));
  }
}

/** A module that was imported by a call, so that nothing says from where. */
function packNamespace(packer: Packer, namespace: object): Reference {
  const main: unknown = Reflect.get(namespace, "default");
  const origin = isObject(main) ? packer.lookUpOrigin(main) : undefined;
  if (origin?.from === "require" && origin.path.length === 0) {
    return packer.add({ kind: "origin", origin: { ...origin, from: "import" } }, namespace);
  }
  const recipe: ObjectRecipe = { kind: "object", base: "object", of: null, entries: [], properties: [] };
  const reference = packer.add(recipe, namespace);
  for (const [key, value] of Object.entries(namespace as Record<string, unknown>))
    recipe.properties.push(packer.property(key, { value, enumerable: true }));
  return reference;
}

/** An error always arrives: a field that cannot travel becomes text, and an unknown class the nearest known one. */
function packErrorObject(packer: Packer, error: Error, classes: Callable[]): Reference {
  const details: ObjectRecipe["error"] = { name: String(error.name as unknown), classes: [] };
  const recipe: ObjectRecipe = { kind: "object", base: "error", entries: [], properties: [], error: details };
  const reference = packer.add(recipe, error);
  const { trial, homes } = packer.options;
  if (trial) return reference;
  for (const of of classes) {
    const origin = packer.lookUpOrigin(of);
    const isThere = isNodes(origin) || origin?.from === "own" || (homes ? homes.has(of) : packer.canPack(of));
    if (isThere) {
      packer.place(recipe, "of", of, "constructor");
      break;
    }
    details.classes.push({ name: of.name, sourceId: sourceIdOf(sourceOf(of)) });
  }
  for (const key of new Set(["stack", "message", ...Object.getOwnPropertyNames(error)])) {
    const enumerable = Object.getOwnPropertyDescriptor(error, key)?.enumerable ?? false;
    let value: unknown;
    try {
      value = Reflect.get(error, key);
    } catch {
      continue;
    }
    if (!packer.canPack(value)) value = inspect(value, { depth: 1 });
    recipe.properties.push(packer.property(key, { value, enumerable }));
  }
  return reference;
}
