import { isAbsolute } from "node:path";
import { types } from "node:util";
import { RUNTIME, UNIT_NAME } from "../core/compiled-code.ts";
import { splitAtPackage } from "../core/package-path.ts";
import { analyse } from "./analysis.ts";
import { capturesOf, meaningIn, type Capture } from "./captures.ts";
import { scopesOf, urlOf, type ClosureScope } from "./closure.ts";
import { mayBeGenerator } from "./generators.ts";
import { capturesIn, type Use } from "./hidden-code.ts";
import { sizeClassOf } from "./large-values.ts";
import { declarationOf, fileWithAnchor, type Declaration, type LoadedFile } from "./loaded-files.ts";
import { Needs } from "./needs.ts";
import { isObject, isPlainPrototype, originOf } from "./origins.ts";
import { isOwnModule } from "./packages.ts";
import { sourceOf, type Callable, type Origin } from "./parcel.ts";
import { scopeKeyOf, setterIn, type Place } from "./places.ts";
import { privateValuesOf, stateOf } from "./state.ts";

// Follows the functions of the user's own modules to the variables that they can reach.

/** How the other end finds a value, and the nearest variable of a file that it is part of. */
interface Trail {
  origin: Origin;
  declaration: Declaration | undefined;
}

export type FoundPlace = Place & Trail;

/** What one value, or some code, leads to. */
export interface Reach {
  places: FoundPlace[];
  /** The objects in those variables that nothing assigns to. */
  fixed: Needs["imports"];
  /** The variables with code in them that cannot be looked at. */
  hidden: Declaration[];
  /** The functions among those that may hand out numbers. */
  generators: { origin: Origin; name: string }[];
  needs: Needs;
}

/** What every CommonJS file is given, and what a compiler adds. */
const NOT_STATE = new RegExp(`^(module|require|__filename|__dirname|${RUNTIME}.*|\\$mport.*)$`);
const ofExports = new WeakMap<object, Reach>();
const ofFunctions = new WeakMap<Callable, Reach | undefined>();
const ofFiles = new WeakMap<LoadedFile, Map<string, Reach>>();
const ofCode = new WeakMap<Use, Reach>();
/** The functions and classes that modules keep to themselves. */
export const unexported = new WeakMap<object, Origin>();

function isOfOwnModule(fn: Callable): boolean {
  const url = urlOf(fn);
  return (url.startsWith("file:") || isAbsolute(url)) && !splitAtPackage(url);
}

function fileOfScope(scope: ClosureScope | undefined): LoadedFile | undefined {
  return scope?.isOutermost ? fileWithAnchor(scope.object[UNIT_NAME]) : undefined;
}

function onward({ origin, declaration }: Trail, step: string | { variable: string }): Trail {
  return { origin: { ...origin, way: [...(origin.way ?? []), step] }, declaration };
}

class Walk {
  readonly #reach: Reach = { places: [], fixed: [], hidden: [], generators: [], needs: new Needs() };
  readonly #trails = new Map<object, Trail>();
  /** The members of small values. To weigh each link of a chain again would take quadratic time. */
  readonly #small = new Set<unknown>();

  static fromExport(root: object, origin: Origin): Reach {
    const walk = new Walk();
    const trail = { origin: { way: [], ...origin }, declaration: declarationOf(root) };
    const isNamespace = types.isModuleNamespaceObject(root);
    if (types.isProxy(root)) walk.#hide(root, trail);
    else walk.#trails.set(root, trail);
    if (!isNamespace && typeof root !== "function" && !types.isProxy(root))
      walk.#addPlace({ holder: undefined, name: origin.path.at(-1) ?? "exports", scope: root }, trail);
    return walk.#finish(isNamespace ? Object.keys(root) : []);
  }

  static fromCode(file: LoadedFile, use: Use): Reach {
    const walk = new Walk();
    const origin: Origin = { from: "file", specifier: file.path, path: [], edition: file.edition };
    walk.#followCaptures(file.anchor, capturesIn(file, use), use, { origin, declaration: undefined });
    return walk.#finish([]);
  }

  /** `exported` are the names of the namespace that the walk began at, if it did. */
  #finish(exported: string[]): Reach {
    for (const [value, trail] of this.#trails) {
      const way = trail.origin.way!;
      if (typeof value === "function" && !isOfOwnModule(value)) {
        // Whether an instance of a package's class hides anything shows when it is packed.
        if (way.at(-1) !== "constructor") this.#hide(value, trail);
        continue;
      }
      if (typeof value === "function") this.#followFunction(value, trail, way.length === 1 ? exported : []);
      else if (types.isModuleNamespaceObject(value)) this.#followExports(value, trail);
      this.#followMembers(value, trail);
    }
    return this.#reach;
  }

  #lookAt(value: unknown, { origin, declaration }: Trail): void {
    if (!isObject(value) || this.#trails.has(value)) return;
    const trail = { origin, declaration: declarationOf(value) ?? declaration };
    if (types.isProxy(value)) return this.#hide(value, trail);
    const known = originOf(value);
    if (!known || isOwnModule(known)) this.#trails.set(value, trail);
  }

  #hide(value: object, { origin, declaration }: Trail): void {
    this.#reach.needs.sealed.add(value);
    if (!declaration) return;
    this.#reach.hidden.push(declaration);
    if (declarationOf(value) && mayBeGenerator(value)) this.#reach.generators.push({ origin, name: declaration.name });
  }

  #addPlace(place: Place, trail: Trail): void {
    const { places } = this.#reach;
    if (!places.some(({ scope, name }) => scope === place.scope && name === place.name))
      places.push({ ...place, ...trail });
  }

  #followFunction(fn: Callable, trail: Trail, exported: string[]): void {
    // A file need not be loaded there, so nothing that is sent may refer into it.
    if (trail.origin.from !== "file") unexported.set(fn, trail.origin);
    const hasStatics = Object.keys(fn).length + privateValuesOf(fn).flat().length > 0;
    if (hasStatics || sourceOf(fn).startsWith("class"))
      this.#addPlace({ holder: undefined, name: fn.name, scope: fn }, trail);
    const analysis = analyse(sourceOf(fn));
    if (analysis.loads.length > 0) this.#reach.needs.loaders.add(fn);
    const free = [...new Set([...analysis.free, ...exported])];
    this.#followCaptures(fn, capturesOf(fn, { ...analysis, free }, ""), analysis, trail);
  }

  #followCaptures(holder: Callable, captures: Capture[], use: Use, trail: Trail): void {
    const { needs, fixed } = this.#reach;
    needs.addPaths(use.paths, (name) => meaningIn(captures, name));
    for (const { name, value, scope, origin: from = isObject(value) ? originOf(value) : undefined } of captures) {
      if (from && (!isOwnModule(from) || use.required?.includes(name))) needs.imports.push({ origin: from, value });
      if (!scope && use.free.includes(name)) needs.addGlobal(name, use.assigned.has(name));
      if (!scope || NOT_STATE.test(name) || (from && !isOwnModule(from))) continue;
      const file = fileOfScope(scope);
      const here = { origin: trail.origin, declaration: file ? { file, name } : trail.declaration };
      const inside = onward(here, { variable: name });
      const isFixed = !setterIn(scope, name);
      // What the variable holds here need not be what it holds there, so no way leads through it.
      if (isFixed) this.#lookAt(value, inside);
      if (isFixed && isObject(value)) fixed.push({ origin: inside.origin, value });
      const isCode = typeof value === "function" || types.isModuleNamespaceObject(value);
      if (!isFixed || !isCode) this.#addPlace({ holder, name, scope: scopeKeyOf(holder, scope) }, here);
    }
  }

  #followExports(namespace: object, trail: Trail): void {
    for (const [key, member] of Object.entries(namespace)) {
      this.#lookAt(member, onward(trail, key));
      if (typeof member === "object" && member && !types.isModuleNamespaceObject(member))
        this.#addPlace({ holder: undefined, name: key, scope: member }, onward(trail, key));
    }
  }

  /** The methods of a small object or an instance have variables too. */
  #followMembers(value: object, trail: Trail): void {
    const size = this.#small.has(value) ? "small" : sizeClassOf(value, 0);
    if (size === "cargo" || types.isMap(value)) return;
    const state = stateOf(value, () => []);
    for (let at = 0; at < state.length; at += 2) {
      const key = state[at];
      const isData = typeof key === "string" && "value" in (Object.getOwnPropertyDescriptor(value, key) ?? {});
      // A function's members are not weighed with it.
      if (size === "small" && typeof value !== "function") this.#small.add(state[at + 1]);
      if (isData) this.#lookAt(state[at + 1], onward(trail, key));
    }
    const prototype: unknown = Object.getPrototypeOf(value);
    if (typeof value !== "function" && isObject(prototype) && !isPlainPrototype(prototype))
      this.#lookAt(Reflect.get(prototype, "constructor"), onward(trail, "constructor"));
  }
}

export function reachOfExport(value: object, origin: Origin): Reach {
  if (!ofExports.has(value)) ofExports.set(value, Walk.fromExport(value, origin));
  return ofExports.get(value)!;
}

export function reachOfCode(file: LoadedFile, use: Use): Reach {
  if (!ofCode.has(use)) ofCode.set(use, Walk.fromCode(file, use));
  return ofCode.get(use)!;
}

function walkFromFunction(fn: Callable): Reach | undefined {
  const scopes = scopesOf(fn);
  const file = fileOfScope(scopes.at(-1));
  if (!file) return undefined;
  const analysis = analyse(sourceOf(fn));
  const isInner = (name: string): boolean => scopes.slice(0, -1).some(({ object }) => Object.hasOwn(object, name));
  const free = analysis.free.filter((name) => !isInner(name));
  // Each row of a table may have a closure of the same source.
  const known = ofFiles.get(file) ?? new Map<string, Reach>();
  const key = `${analysis.sourceId} ${free.join()}`;
  if (!known.has(key)) ofFiles.set(file, known.set(key, Walk.fromCode(file, { ...analysis, free })));
  return known.get(key);
}

/**
 * For a function to which no way leads, as one in a list or a Map. Undefined unless it is from one of the user's files.
 */
export function reachOfFunction(fn: Callable): Reach | undefined {
  if (!ofFunctions.has(fn)) ofFunctions.set(fn, walkFromFunction(fn));
  return ofFunctions.get(fn);
}

/** For an export that has been surveyed. */
export function fixedValuesOf(value: unknown): Needs["imports"] {
  return (isObject(value) && ofExports.get(value)?.fixed) || [];
}
