import type { Origin } from "../../../scheduler/embedding.ts";
import type { Outline } from "../../compiler/merging.ts";
import { keyOf, shadow, unshadow } from "./shadows.ts";

// The notebook's variables are properties of the global object: plain ones where possible, which V8 makes as fast
// as a module's variables. An accessor takes over only when a write must be noticed, and some cell has such a write.

export interface Variable {
  constant: boolean;
  /** Whether it was declared with `let` or `class`. */
  isLexical?: boolean;
  /** For an enum or a namespace, what each cell put in it. */
  parts?: { cell: string | undefined; outline: Outline }[] | undefined;
  /** Set for an import. */
  origin?: Origin | undefined;
  /** Reads an import's binding, which its module may change. */
  read?: (() => unknown) | undefined;
  /** Keeps the cell that declared it on record, for tracebacks. */
  script?: object | undefined;
}

/** Changes what a recursive function means by its own name. */
export type Rebind = (value: unknown) => void;

const variables = new Map<string, Variable>();
const provided = new Map<string, { define: () => void; isMainOnly: boolean }>();
const assignedByFunctions = new Set<string>();
const usedByFunctions = new Set<string>();
const rebinders = new Map<string, WeakRef<Rebind>[]>();
/** Each rebinder lives as long as its function. */
const keptAlive = new WeakMap<object, Rebind>();

/** The names of the notebook's variables, less the compiler's helpers for decorators, `using` and JSX. */
export function visibleNames(): string[] {
  return [...variables.keys()].filter((name) => !/^(__[a-z]\w*[a-z]|_jsxs?|_Fragment)$/.test(name)).sort();
}

export function variable(name: string): Variable | undefined {
  return variables.get(name);
}

/** Whether a cell can use the name. */
export function isDefined(name: string): boolean {
  return keyOf(name) in globalThis || name in globalThis;
}

export function valueOf(name: string): unknown {
  return Reflect.get(globalThis, keyOf(name));
}

export function isUsedByFunctions(name: string): boolean {
  return usedByFunctions.has(name);
}

/** Whether a write to the variable has to be refused or passed on. */
export function needsWatching(name: string): boolean {
  return variables.get(name)?.constant === true || rebinders.has(name);
}

/** `willBeAssigned` says that the running cell has a write to it. */
export function declare(name: string, value: unknown, details: Variable, willBeAssigned = false): void {
  shadow(name);
  variables.set(name, details);
  rebind(name, value);
  const enumerable = keyOf(name) === name;
  const isWatched = (willBeAssigned || assignedByFunctions.has(name)) && needsWatching(name);
  let current = value;
  const set = (next: unknown): void => {
    // As in `globalThis.React = React`, since a write by its name would have had it watched.
    if (!isWatched && Object.is(next, details.read?.())) return;
    if (details.constant)
      throw new TypeError(`Assignment to constant variable "${name}". Declare it again to change it.`);
    rebind(name, (current = next));
  };
  const descriptor =
    isWatched || details.read ? { get: details.read ?? (() => current), set } : { value, writable: !details.constant };
  // Deleting first gives V8 a fresh cell, which it may again assume to be constant.
  Reflect.deleteProperty(globalThis, keyOf(name));
  Object.defineProperty(globalThis, keyOf(name), { ...descriptor, enumerable, configurable: true });
}

export function addRebinder(name: string, fn: object, rebinder: Rebind): void {
  keptAlive.set(fn, rebinder);
  rebinders.set(name, [...(rebinders.get(name) ?? []), new WeakRef(rebinder)]);
}

function rebind(name: string, value: unknown): void {
  const alive = rebinders.get(name)?.filter((reference) => reference.deref());
  if (!alive?.length) return void rebinders.delete(name);
  rebinders.set(name, alive);
  for (const reference of alive) reference.deref()?.(value);
}

/** Readies the variables for a cell's reads and writes. */
export function expectUses(uses: Record<"assigned" | "assignedLater" | "usedLater", Set<string>>): void {
  for (const name of uses.usedLater) usedByFunctions.add(name);
  for (const name of uses.assignedLater) assignedByFunctions.add(name);
  for (const name of [...uses.assigned, ...uses.assignedLater]) {
    const details = variables.get(name);
    if (details && !details.read && needsWatching(name)) declare(name, valueOf(name), details, true);
  }
}

export function remove(names: Iterable<string> = variables.keys()): void {
  for (const name of names) {
    variables.delete(name);
    rebinders.delete(name);
    Reflect.deleteProperty(globalThis, keyOf(name));
    unshadow(name);
    provided.get(name)?.define();
  }
}

interface ProvideOptions {
  /** By default, an assignment takes the global's place. */
  set?: (value: unknown) => void;
  /** Whether other threads are sent its value. */
  isMainOnly?: boolean;
}

/**
 * Adds a global of the kernel's, worked out when first read. A cell may declare the name, and `remove` brings it back.
 */
export function provide(name: string, get: () => unknown, options: ProvideOptions = {}): void {
  const replace = (value: unknown): void =>
    void Object.defineProperty(globalThis, name, { value, writable: true, enumerable: true });
  const { set = replace, isMainOnly = false } = options;
  const define = (): void =>
    void Object.defineProperty(globalThis, name, { get, set, configurable: true, enumerable: false });
  provided.set(name, { define, isMainOnly });
  define();
}

/** Whether each thread has its own. */
export function isProvided(name: string): boolean {
  return provided.get(name)?.isMainOnly === false && "get" in (Object.getOwnPropertyDescriptor(globalThis, name) ?? {});
}
