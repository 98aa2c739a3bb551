import { isUsersCode, UNIT_NAME } from "../core/compiled-code.ts";
import { blame, reachableFrom } from "./blame.ts";
import type { ClosureScope } from "./closure.ts";
import { isData } from "./gaps.ts";
import { sizeClassOf } from "./large-values.ts";
import { isObject } from "./origins.ts";
import type { Origin } from "./parcel.ts";
import { Snapshot } from "./snapshot.ts";
import { childrenOf } from "./state.ts";

// Whether data that other threads make for themselves is still as it was made here.

const variablesOf = (): [] => [];
/** By the function that gives a file's unit. */
const loadedValues = new WeakMap<object, Record<string, unknown>>();
const loadedPrimitives = new Map<string, Set<unknown>>();
const watchers = new WeakMap<object, () => boolean>();
/** Once changed, always: the other end may have been given the change, and must be given its undoing too. */
const everChanged = new WeakMap<object, Set<string>>();

/** Gives the function that says whether the data in `value` has changed. */
export function watchData(value: object): () => boolean {
  const around = { variablesOf, isCopied: (each: object) => each === value || isData(each) };
  const isWatched = typeof value === "function" || isData(value);
  const snapshot = new Snapshot(isWatched ? reachableFrom([value], around) : [], variablesOf);
  // A package's function may note its last result on itself, as a validator does its errors.
  const isInPackage = typeof value === "function" && !isUsersCode(value);
  return () => blame(snapshot.changes(), [{ name: "", value, isInPackage }], around) !== undefined;
}

/** Every import would pay for a record of large data. So that counts as changed, and is sent to whoever needs it. */
function watchLoaded(value: object, depth = 0): () => boolean {
  const size = sizeClassOf(value, depth);
  if (size === "small") return watchData(value);
  if (!isData(value)) return () => false;
  if (size === "cargo") return () => true;
  const snapshot = new Snapshot([value], variablesOf);
  const parts = childrenOf(value, variablesOf).map((part) => watchLoaded(part, depth + 1));
  return () => !snapshot.isUnchanged() || parts.some((hasChanged) => hasChanged());
}

/** A host's compiler has each own file call this at its end, with the values of its variables. */
export function noteLoaded(unit: object, values: Record<string, unknown>): void {
  loadedValues.set(unit, values);
  for (const [name, value] of Object.entries(values))
    if (!isObject(value)) loadedPrimitives.set(name, (loadedPrimitives.get(name) ?? new Set()).add(value));
  for (const value of Object.values(values))
    if (isObject(value) && !watchers.has(value)) watchers.set(value, watchLoaded(value));
}

function loadedValuesOf(scope: ClosureScope | undefined): Record<string, unknown> | undefined {
  const unit = scope?.isOutermost ? scope.object[UNIT_NAME] : undefined;
  return isObject(unit) ? loadedValues.get(unit) : undefined;
}

/** Whether a file's variable held another object when the file had loaded. One that is set on first use held none. */
export function isReplacedObject(name: string, value: unknown, scope: ClosureScope | undefined): value is object {
  const first = loadedValuesOf(scope)?.[name];
  return isObject(first) && isObject(value) && first !== value;
}

/** False where that is not known. `scope` is unset for an object that is no variable's, but an export. */
export function hasChangedSinceLoad(name: string, value: unknown, scope: ClosureScope | undefined): boolean {
  const loaded = loadedValuesOf(scope);
  const isReplaced = loaded !== undefined && Object.hasOwn(loaded, name) && !Object.is(loaded[name], value);
  const owner = loaded ?? value;
  if (!isObject(owner)) return false;
  const changed = everChanged.get(owner) ?? new Set();
  if (isReplaced || (isObject(value) && watchers.get(value)?.())) everChanged.set(owner, changed.add(name));
  return changed.has(name);
}

/** The same for an exported primitive, whose file is not known. Any file's variable of that name and value will do. */
export function hasExportChanged({ path }: Origin, value: unknown): boolean {
  const loaded = loadedPrimitives.get(path.at(-1) ?? "");
  return loaded !== undefined && !loaded.has(value);
}
