import { isBuiltin } from "node:module";
import { types } from "node:util";
import { standardGlobals } from "../core/host.ts";
import { load, type Part } from "../core/parts.ts";
import type { Callable, Origin } from "./parcel.ts";

// Knows the values that need not travel, because every thread can get them by itself.

const known = new WeakMap<object, Origin>();
/** The functions that a module has, which was known first as the export of another: the default one of an import. */
const members = new WeakMap<object, Origin>();
/** The exported functions whose prototype does not name them, as after `Money.prototype = { ... }`. By that. */
const makers = new WeakMap<object, Callable>();
const indexed = new Set<string>();
let builtinsIndexed = 0;

export function isObject(value: unknown): value is object {
  return (typeof value === "object" && value !== null) || typeof value === "function";
}

export function isPlainPrototype(prototype: unknown): boolean {
  if (prototype === Object.prototype) return true;
  // That of another realm.
  return isObject(prototype) && Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, "isPrototypeOf");
}

/** Records a module and its exports. Plain data is left out: it travels as it is now, not as it was exported. */
export function registerModule(module: unknown, origin: Origin): void {
  if (!isObject(module) || types.isProxy(module)) return;
  if (known.has(module)) return origin.from === "require" ? registerMembers(module, origin) : undefined;
  known.set(module, origin);
  noteMaker(module, origin);
  const isNamespace = types.isModuleNamespaceObject(module);
  for (const key of Object.keys(module)) {
    let member: unknown;
    try {
      // Getters of Node's own modules may warn or load things; those of others usually just re-export.
      const descriptor = Object.getOwnPropertyDescriptor(module, key);
      member = descriptor?.get && !isNamespace && !isNodes(origin) ? descriptor.get.call(module) : descriptor?.value;
    } catch {
      continue;
    }
    if (!isObject(member) || known.has(member) || types.isProxy(member)) continue;
    const isData = Array.isArray(member) || isPlainPrototype(Object.getPrototypeOf(member));
    if (typeof member === "function" || (!isData && origin.from !== "own") || isNodes(origin)) {
      known.set(member, { ...origin, path: [...origin.path, key] });
      noteMaker(member, origin);
    }
  }
}

function noteMaker(value: object, origin: Origin): void {
  if (typeof value !== "function" || isNodes(origin)) return;
  const prototype: unknown = Object.getOwnPropertyDescriptor(value, "prototype")?.value;
  const isNameless = isObject(prototype) && !types.isProxy(prototype) && !Object.hasOwn(prototype, "constructor");
  if (isNameless && Object.getPrototypeOf(prototype) === Object.prototype) makers.set(prototype, value as Callable);
}

/** The class of an object that does not know it, if a module exports that. */
export function makerOf(value: object): Callable | undefined {
  return makers.get(Object.getPrototypeOf(value) as object);
}

function registerMembers(module: object, origin: Origin): void {
  for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(module)))
    if (typeof value === "function") members.set(value as object, { ...origin, path: [...origin.path, key] });
}

/** For a function that cannot be copied. Any other counts by its source, as it always has in cache keys. */
export function memberOriginOf(fn: object): Origin | undefined {
  return members.get(fn);
}

/** Records what one of this package's parts exports, or has at `path`. */
export function registerOwn(module: unknown, { name }: Part, path: string[] = []): void {
  registerModule(module, ownOrigin(name, path));
}

/** Records one value unless it is known, and says whether it did. With no origin, it forgets the value. */
export function setOrigin(value: object, origin: Origin | undefined): boolean {
  if (!origin) return known.delete(value);
  if (originOf(value)) return false;
  known.set(value, origin);
  return true;
}

export function ownOrigin(partName: string, path: string[]): Origin {
  return { from: "own", specifier: partName, path };
}

/** Whether the value is part of JavaScript or of Node. */
export function isNodes(origin: Origin | undefined): boolean {
  return origin !== undefined && (origin.from === "global" || isBuiltin(origin.specifier));
}

export function globalOrigin(...path: string[]): Origin {
  return { from: "global", specifier: "", path };
}

function indexNode(): void {
  if (builtinsIndexed === 0) {
    known.set(globalThis, globalOrigin());
    known.set(performance, globalOrigin("performance"));
    for (const holder of [Math, JSON, Reflect, Atomics, Intl, Object, Array, Number, String, Date, console, process]) {
      const name = [...standardGlobals].find(
        (key) => Object.getOwnPropertyDescriptor(globalThis, key)?.value === holder,
      );
      known.set(holder, globalOrigin(name ?? "process"));
      for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
        if (typeof value === "function") known.set(value as object, globalOrigin(name ?? "process", key));
      }
    }
  }
  const loaded = (process as unknown as { moduleLoadList: string[] }).moduleLoadList;
  while (builtinsIndexed < loaded.length) {
    const name = /^NativeModule ((?!internal\/|_).*)/.exec(loaded[builtinsIndexed++] ?? "")?.[1];
    const specifier = `node:${name}`;
    if (name && isBuiltin(specifier)) registerModule(load(specifier), { from: "require", specifier, path: [] });
  }
}

function indexRequired(): void {
  for (const filename in load.cache) {
    const module = load.cache[filename];
    // Requiring the program's entry file again would run the program again.
    if (indexed.has(filename) || !module?.loaded || module.id === "." || filename.endsWith(".json")) continue;
    indexed.add(filename);
    registerModule(module.exports, { from: "require", specifier: filename, path: [] });
  }
}

/** Brings the index up to date with the modules that have been loaded. */
export function indexModules(): void {
  indexNode();
  indexRequired();
}

export function originOf(value: object): Origin | undefined {
  if (typeof value === "function" && !types.isProxy(value)) {
    const name: unknown = Object.getOwnPropertyDescriptor(value, "name")?.value;
    const isGlobal = typeof name === "string" && standardGlobals.has(name) && Reflect.get(globalThis, name) === value;
    if (isGlobal) return globalOrigin(name);
  }
  return known.get(value);
}
