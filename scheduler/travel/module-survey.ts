import { isAbsolute } from "node:path";
import { types } from "node:util";
import { RUNTIME, SETTER_NAME } from "../core/compiled-code.ts";
import { host } from "../core/host.ts";
import { splitAtPackage } from "../core/package-path.ts";
import { analyse } from "./analysis.ts";
import { hasChangedSinceLoad } from "./baselines.ts";
import { capturesOf, meaningIn } from "./captures.ts";
import { Cargo } from "./cargo.ts";
import { locationOf, scopesOf, scriptOf, type ClosureScope } from "./closure.ts";
import { sizeClassOf } from "./large-values.ts";
import { Needs } from "./needs.ts";
import { isObject, isPlainPrototype, originOf } from "./origins.ts";
import type { PackOptions } from "./pack-options.ts";
import { isOwnModule } from "./packages.ts";
import type { Packer } from "./packer.ts";
import { sourceOf, type Callable, type ModuleVariable, type Origin } from "./parcel.ts";
import { privateValuesOf, stateOf } from "./state.ts";

// One of the user's own modules is imported again on the other thread, since it may hold what cannot travel, or set
// something up as it loads. But it may have changed since it was loaded here. So the variables that the imported
// functions can reach go along, and `module-state.ts` brings that thread's up to date.

type Way = NonNullable<Origin["way"]>;

/** A variable of the function `holder`. With no holder it is an object or a class itself, which `scope` then is. */
export interface Place {
  holder: Callable | undefined;
  name: string;
  /** The same for all functions that share the variable. */
  scope: unknown;
}

/** The state of a class or a function. */
export interface Statics {
  fields: Record<string, unknown>;
  privates: unknown[][];
}

/** What one export leads to. */
interface Reach {
  places: (Place & { origin: Origin })[];
  /** The objects in those variables that nothing assigns to. */
  fixed: Needs["imports"];
  needs: Needs;
}

/** What every CommonJS file is given, and what a compiler adds. */
const NOT_STATE = new RegExp(`^(module|require|__filename|__dirname|${RUNTIME}.*|\\$mport.*)$`);
const reaches = new WeakMap<object, Reach>();
/** The functions and classes that modules keep to themselves. */
const unexported = new WeakMap<object, Origin>();
const packed = new WeakMap<object, Cargo>();

export function scopeKeyOf(fn: Callable, { isOutermost }: ClosureScope): unknown {
  return isOutermost ? locationOf(fn)?.scriptId : fn;
}

/** Finds the scopes of variables with their present values, asking the inspector once for each. */
export function scopeReader(): (place: Place) => ClosureScope | undefined {
  const read = new Map<unknown, ClosureScope[]>();
  return ({ holder, name, scope }) => {
    if (!holder) return undefined;
    if (!read.has(scope))
      read.set(
        scope,
        scopesOf(holder).filter((each) => scope === holder || each.isOutermost),
      );
    return read.get(scope)!.find(({ object }) => Object.hasOwn(object, name));
  };
}

export function valueIn(scope: ClosureScope | undefined, place: Place): unknown {
  return place.holder ? scope?.object[place.name] : place.scope;
}

function isOfOwnModule(fn: Callable): boolean {
  const url = scriptOf(fn)?.url ?? "";
  return (url.startsWith("file:") || isAbsolute(url)) && !splitAtPackage(url);
}

function survey(root: object, origin: Origin): Reach {
  const reach: Reach = { places: [], fixed: [], needs: new Needs() };
  const ways = new Map<object, Way>([[root, []]]);
  const lookAt = (value: unknown, way: Way): void => {
    if (!isObject(value) || ways.has(value) || types.isProxy(value)) return;
    const known = originOf(value);
    if (!known || isOwnModule(known)) ways.set(value, way);
  };
  const addPlace = (holder: Callable | undefined, name: string, scope: unknown, way: Way): void => {
    if (!reach.places.some((place) => place.scope === scope && place.name === name))
      reach.places.push({ holder, name, scope, origin: { ...origin, way } });
  };
  const surveyFunction = (fn: Callable, way: Way, exportsOfModule: string[]): void => {
    unexported.set(fn, { ...origin, way });
    const hasStatics = Object.keys(fn).length + privateValuesOf(fn).flat().length > 0;
    if (hasStatics || sourceOf(fn).startsWith("class")) addPlace(undefined, fn.name, fn, way);
    const analysis = analyse(sourceOf(fn));
    // A package that it calls may call back into the file, as a template does its helper.
    const calledBack = host.namesInCallbacks?.(scriptOf(fn)?.url ?? "") ?? [];
    const free = [...new Set([...analysis.free, ...exportsOfModule, ...calledBack])];
    const captures = capturesOf(fn, { ...analysis, free }, "");
    reach.needs.addPaths(analysis.paths, (name) => meaningIn(captures, name));
    for (const { name, value, scope, origin: from = isObject(value) ? originOf(value) : undefined } of captures) {
      if (from && !isOwnModule(from)) reach.needs.imports.push({ origin: from, value });
      if (!scope && analysis.free.includes(name)) reach.needs.addGlobal(name, analysis.assigned.has(name));
      if (!scope || NOT_STATE.test(name) || (from && !isOwnModule(from))) continue;
      const isFixed = !setterIn(scope, name);
      // What the variable holds here need not be what it holds there, so no way leads through it.
      if (isFixed) lookAt(value, [...way, { variable: name }]);
      if (isFixed && isObject(value))
        reach.fixed.push({ origin: { ...origin, way: [...way, { variable: name }] }, value });
      const isCode = typeof value === "function" || types.isModuleNamespaceObject(value);
      if (!isFixed || !isCode) addPlace(fn, name, scopeKeyOf(fn, scope), way);
    }
  };

  const isNamespace = types.isModuleNamespaceObject(root);
  if (!isNamespace && typeof root !== "function") addPlace(undefined, origin.path.at(-1) ?? "exports", root, []);
  for (const [value, way] of ways) {
    if (typeof value === "function" && !isOfOwnModule(value)) continue;
    if (typeof value === "function")
      surveyFunction(value, way, isNamespace && way.length === 1 ? Object.keys(root) : []);
    else if (types.isModuleNamespaceObject(value))
      for (const [key, member] of Object.entries(value)) {
        lookAt(member, [...way, key]);
        if (typeof member === "object" && member && !types.isModuleNamespaceObject(member))
          addPlace(undefined, key, member, [...way, key]);
      }
    // The methods of a small object or an instance have variables too.
    if (sizeClassOf(value, 0) === "cargo" || types.isMap(value)) continue;
    const state = stateOf(value, () => []);
    for (let at = 0; at < state.length; at += 2) {
      const key = state[at];
      const isData = typeof key === "string" && "value" in (Object.getOwnPropertyDescriptor(value, key) ?? {});
      if (isData) lookAt(state[at + 1], [...way, key]);
    }
    const prototype: unknown = Object.getPrototypeOf(value);
    if (typeof value !== "function" && isObject(prototype) && !isPlainPrototype(prototype))
      lookAt(Reflect.get(prototype, "constructor"), [...way, "constructor"]);
  }
  return reach;
}

/** For an export that has been surveyed. */
export function fixedValuesOf(value: unknown): Needs["imports"] {
  return (isObject(value) && reaches.get(value)?.fixed) || [];
}

const statics = new WeakMap<Callable, { values: unknown[]; state: Statics }>();

/** The same object for as long as they are unchanged. */
function staticsOf(fn: Callable): Statics {
  const state: Statics = { fields: Object.fromEntries(Object.entries(fn)), privates: privateValuesOf(fn) };
  const values = [...Object.entries(state.fields).flat(), ...state.privates.flat()];
  const before = statics.get(fn);
  if (before?.values.length !== values.length || values.some((value, index) => !Object.is(value, before.values[index])))
    statics.set(fn, { values, state });
  return statics.get(fn)!.state;
}

/** Whether its file has a way to assign to the variable, which it has if any of its functions does. */
export function setterIn({ object, isOutermost }: ClosureScope, name: string): ((value: unknown) => void) | undefined {
  const set = isOutermost ? (object[SETTER_NAME] as ((name: string, value: unknown) => void) | undefined) : undefined;
  return set && sourceOf(set).includes(`case"${name}":`) ? (value) => set(name, value) : undefined;
}

function isEmptyMemo(value: unknown): boolean {
  return value === null || ((types.isMap(value) || types.isSet(value)) && value.size === 0);
}

/** Finds the variables of own modules that one call can reach. */
export class ModuleSurvey {
  readonly #needs: Needs;
  readonly #met: Set<unknown>;
  readonly #places: Reach["places"] = [];

  /** `done` are imports that have been seen to. */
  constructor(needs: Needs, done: Needs["imports"] = []) {
    this.#needs = needs;
    this.#met = new Set(done.map(({ value }) => value));
  }

  /** Looks at the imports that are new. */
  catchUp(): void {
    for (const { origin, value } of this.#needs.imports) {
      if (!isObject(value) || this.#met.has(value) || types.isProxy(value) || !isOwnModule(origin)) continue;
      this.#met.add(value);
      const reach = reaches.get(value) ?? survey(value, origin);
      reaches.set(value, reach);
      this.#needs.addAll(reach.needs);
      const isNew = (place: Place): boolean =>
        !this.#places.some((each) => each.scope === place.scope && each.name === place.name);
      this.#places.push(...reach.places.filter(isNew));
    }
  }

  variables({ leavesProcess }: PackOptions, newPacker: (options: Partial<PackOptions>) => Packer): ModuleVariable[] {
    const read = scopeReader();
    const hasChanged = (place: Place): boolean =>
      hasChangedSinceLoad(place.name, valueIn(read(place), place), read(place));
    const hasAnyChanged = leavesProcess && this.#places.some(hasChanged);
    return this.#places.flatMap(({ origin, ...place }): ModuleVariable[] => {
      const scope = read(place);
      const held = valueIn(scope, place);
      // Another machine has its own files and environment, and what its copy made of them stands.
      if (leavesProcess && !hasChanged(place) && !(hasAnyChanged && isEmptyMemo(held))) return [];
      const value = !place.holder && typeof held === "function" ? staticsOf(held) : held;
      const variable = { origin, name: place.name, isExport: !place.holder };
      if (!isObject(value)) return typeof value === "symbol" ? [] : [{ ...variable, primitive: value }];
      if (!packed.get(value)?.isUnchanged()) {
        const packer = newPacker({ isModuleState: true, originOf: (each) => unexported.get(each) });
        packed.set(value, new Cargo(value, packer));
      }
      return [{ ...variable, shipment: packed.get(value)!.shipment! }];
    });
  }
}
