import { inspect, types } from "node:util";
import { privateFieldsOf } from "../core/insides.ts";
import { Pending } from "../core/pending.ts";
import { analyse, sourceIdOf } from "./analysis.ts";
import { isFromPackage, lookUp } from "./closure.ts";
import { frameOf, type Frame } from "./frames.ts";
import { intlArgumentsOf } from "./intl.ts";
import { isNodes, isObject, isPlainPrototype, originOf, setOrigin, makerOf } from "./origins.ts";
import { packageOf } from "./packages.ts";
import { Reference, type Packer } from "./packer.ts";
import { sourceOf, type Callable, type MadeRecipe, type ObjectRecipe, type Origin } from "./parcel.ts";
import { classesOf, extraKeysOf, privateValuesOf, storeOf } from "./state.ts";

/** Node's classes whose instances structured clone carries whole. */
const CLONEABLE =
  /^(Date|RegExp|Boolean|Number|String|BigInt|(Shared)?ArrayBuffer|DataView|(Big)?(Uint|Int|Float)\d+(Clamped)?Array|Blob|File|CryptoKey|X509Certificate|BlockList|SocketAddress)$/;

function isWebAssembly(value: object): boolean {
  return /^\[object WebAssembly\.(Module|Memory)\]$/.test(Object.prototype.toString.call(value));
}

/** What `of` makes an equal encoder or decoder of text from. */
function coderArgumentsOf(value: object, of: Callable): unknown[] | undefined {
  if (of === TextEncoder) return [];
  if (of !== TextDecoder) return undefined;
  const { encoding, fatal, ignoreBOM } = value as InstanceType<typeof TextDecoder>;
  return [encoding, { fatal, ignoreBOM }];
}

function made(packer: Packer, how: MadeRecipe["how"], parts: unknown[], standsFor?: object): Reference {
  const recipe: MadeRecipe = { kind: "made", how, parts: [] };
  const reference = packer.add(recipe, standsFor);
  recipe.parts = packer.list(parts, "(contents)");
  return reference;
}

function packFrame(packer: Packer, value: object, { module, reader, bytes, pick }: Frame): Reference {
  const read: MadeRecipe = {
    kind: "made",
    how: "call",
    parts: packer.list([undefined, reader, bytes], { variable: "" }),
  };
  packer.placePacked(read.parts, 0, packer.add({ kind: "origin", origin: module }));
  packer.encoded.push([value, bytes]);
  if (!pick) return packer.add(read, value);
  const picked: MadeRecipe = { kind: "made", how: "call", parts: [undefined, ...pick] };
  packer.placePacked(picked.parts, 0, packer.add(read));
  return packer.add(picked, value);
}

/** The built-in part of a value, without the properties that were added to it. */
function packCore(packer: Packer, value: object): unknown {
  if (!ArrayBuffer.isView(value)) return packer.borrow(value);
  const { buffer, byteOffset } = value;
  if (packer.travelsApart(buffer) && storeOf(value) === buffer) {
    const of: unknown = Reflect.get(
      globalThis,
      types.isDataView(value) ? "DataView" : (value as Uint8Array)[Symbol.toStringTag],
    );
    return made(packer, "new", [of, buffer, byteOffset, (value as Uint8Array).length ?? value.byteLength]);
  }
  const mustCopy = storeOf(value) !== buffer && !packer.options.transfer.includes(buffer);
  return mustCopy ? new Uint8Array(value as Buffer) : packer.borrow(value);
}

/** What structured clone would drop from one of Node's own objects. */
function addedKeysOf(value: object): (string | symbol)[] {
  if (ArrayBuffer.isView(value)) return extraKeysOf(value);
  if (types.isRegExp(value)) return [...(value.lastIndex === 0 ? [] : ["lastIndex"]), ...Object.keys(value)];
  return types.isDate(value) || types.isArrayBuffer(value) ? Object.keys(value) : [];
}

function packCloneable(packer: Packer, value: object): unknown {
  const keys = addedKeysOf(value);
  const isApart = ArrayBuffer.isView(value) && packer.travelsApart(value.buffer);
  if (keys.length === 0 && !isApart) return packer.borrow(value);
  const recipe: ObjectRecipe = { kind: "object", base: "clone", entries: [], properties: [] };
  const reference = packer.add(recipe, value);
  placeCore(packer, recipe, value);
  addProperties(packer, recipe, value, keys);
  packer.needs.outgrowsFormat1 ||= keys.length > 0;
  return reference;
}

function placeCore(packer: Packer, recipe: ObjectRecipe, value: object): void {
  const core = packCore(packer, value);
  if (core instanceof Reference) packer.placePacked((recipe.parts ??= [undefined]), 1, core);
  else recipe.core = core;
}

function addProperties(packer: Packer, recipe: ObjectRecipe, value: object, keys: (string | symbol)[]): void {
  for (const key of keys) recipe.properties.push(packer.property(key, Object.getOwnPropertyDescriptor(value, key)!));
}

/** Packs an object that is more than plain data. */
export function packObject(packer: Packer, value: object): unknown {
  const frame = frameOf(value);
  if (frame) return packFrame(packer, value, frame);
  if (types.isProxy(value)) packer.refuse("is a Proxy. Send a plain copy of its contents");
  const classes = classesOf(value);
  // In a file's state such an object may be a connection, and is left to each thread.
  const nearest = classes[0] ?? (packer.mayLeaveGap || packer.inEditableModule ? undefined : makerOf(value));
  const isBuiltIn = (of: Callable): boolean =>
    isNodes(packer.lookUpOrigin(of)) || sourceOf(of).endsWith("[native code] }");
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
  if (isCloneable || types.isKeyObject(value) || isWebAssembly(value)) return packCloneable(packer, value);
  const origin = packer.lookUpOrigin(value);
  if (origin) return packer.imported(origin, value);
  const args = nearest && (intlArgumentsOf(value, nearest) ?? coderArgumentsOf(value, nearest));
  if (args) return made(packer, "new", [nearest, ...args], value);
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
    const named = builtIn && nearest?.name && nearest !== builtIn ? `${nearest.name}, a kind of ${kind}` : kind;
    const what = kind === "Object" ? "has a prototype that no class made" : `is an instance of ${named}`;
    packer.refuse(`${what}, which cannot be copied. ${isPort ? "Name it in the transfer list" : packer.advice}`);
  }
  for (const of of classes) {
    const member = isBuiltIn(of) ? undefined : analyse(sourceOf(of)).privateMember;
    if (member)
      packer.refuse(`is an instance of ${of.name}, whose private member ${member} cannot be copied. ${packer.advice}`);
  }
  const recipe: ObjectRecipe = { kind: "object", base, entries: [], properties: [] };
  const reference = packer.add(recipe, value);
  if (nearest) packer.whole(() => placeClass(packer, recipe, nearest));
  else if (prototype === null) recipe.of = null;
  if (classes.some(privateFieldsOf)) packer.fillIn(() => addPrivates(packer, recipe, value, nearest!));
  const isOfPackage = packer.mayLeaveGap && (isFromPackage(nearest) || hasGetterOfPackage(value));
  if (isOfPackage) packer.whole(() => fillContents(packer, recipe, value));
  else packer.fillIn(() => fillContents(packer, recipe, value));
  return reference;
}

/** Such an object fills itself in as it is used, so no two threads have it alike. */
function hasGetterOfPackage(value: object): boolean {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  return Object.values(Object.getOwnPropertyDescriptors(value)).some((field) =>
    isFromPackage(Reflect.get(field, "get")),
  );
}

/** A package may keep a class to itself. The other end then finds it in the closure of one that it exports. */
function findHiddenClass({ needs }: Packer, of: Callable): Origin | undefined {
  for (const { origin, value } of needs.imports.toReversed()) {
    const isOfPackage = typeof value === "function" && packageOf(origin) !== undefined && !isNodes(origin);
    if (isOfPackage && lookUp(value, of.name) === of)
      return { ...origin, way: [...(origin.way ?? []), { variable: of.name }] };
  }
  return undefined;
}

function placeClass(packer: Packer, recipe: ObjectRecipe, of: Callable): void {
  const place = (): void => packer.place(recipe, "of", of, "constructor");
  if (packer.unusual.has(of) || originOf(of)) return place();
  if (packer.attempt(place)) return;
  const origin = findHiddenClass(packer, of);
  if (origin) setOrigin(of, origin);
  place();
}

function addPrivates(packer: Packer, recipe: ObjectRecipe, value: object, of: Callable): void {
  recipe.parts = [undefined];
  packer.place(recipe.parts, 0, of, "constructor");
  recipe.privates = privateValuesOf(value).map((values) => packer.list(values, "(private)"));
}

function baseOf(value: object): ObjectRecipe["base"] {
  if (Array.isArray(value)) return "array";
  if (types.isMap(value)) return "map";
  if (types.isSet(value)) return "set";
  return ArrayBuffer.isView(value) || types.isDate(value) || types.isRegExp(value) ? "clone" : "object";
}

function fillContents(packer: Packer, recipe: ObjectRecipe, value: object): void {
  if (recipe.base === "clone") placeCore(packer, recipe, value);
  if (ArrayBuffer.isView(value)) {
    addProperties(packer, recipe, value, extraKeysOf(value));
    packer.needs.outgrowsFormat1 ||= recipe.properties.length > 0;
    return;
  }
  const { entries } = recipe;
  const append = (item: unknown): void => packer.place(entries, entries.length, item);
  if (types.isSet(value)) Set.prototype.forEach.call(value, append);
  if (types.isMap(value)) Map.prototype.forEach.call(value, (item, key) => (append(key), append(item)));
  addProperties(packer, recipe, value, Reflect.ownKeys(value));
}

/** A module that was imported by a call, so that nothing says from where. */
function packNamespace(packer: Packer, namespace: object): Reference {
  const main: unknown = Reflect.get(namespace, "default");
  const origin = isObject(main) ? packer.lookUpOrigin(main) : undefined;
  if (origin?.from === "require" && origin.path.length === 0) {
    return packer.imported({ ...origin, from: "import" }, namespace);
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
      const hasPrivates = of === classes[0] && classes.some(privateFieldsOf) && packer.canPack(privateValuesOf(error));
      if (hasPrivates) addPrivates(packer, recipe, error, of);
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
