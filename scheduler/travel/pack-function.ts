import { promisify } from "node:util";
import { threadId } from "node:worker_threads";
import { BoundedMap } from "../core/bounded-map.ts";
import { caller } from "../core/caller.ts";
import { isUsersCode } from "../core/compiled-code.ts";
import { privateFieldsOf, thisOf } from "../core/insides.ts";
import { ownerOfIntlMethod } from "../core/intl-methods.ts";
import { upperLayers } from "../core/upper-layers.ts";
import { analyse, sourceIdOf, type Analysis } from "./analysis.ts";
import { hasExportChanged, isReplacedObject } from "./baselines.ts";
import { capturesOf, meaningIn, type Capture } from "./captures.ts";
import { bindingOf, isFromPackage, scopesOf, type ClosureScope } from "./closure.ts";
import { isObject, memberOriginOf, originOf, ownOrigin, setOrigin } from "./origins.ts";
import { isOwnModule } from "./packages.ts";
import type { Packer, Reference } from "./packer.ts";
import {
  NO_LUGGAGE,
  sourceOf,
  type Callable,
  type FunctionRecipe,
  type Luggage,
  type MadeRecipe,
  type Origin,
  type Property,
} from "./parcel.ts";
import { classesOf, privateValuesOf } from "./state.ts";
import { findUnit, unitOf } from "./units.ts";

const BUILT_IN_KEYS = new Set<PropertyKey>(["length", "name", "prototype", "arguments", "caller", "constructor"]);
const identities = new WeakMap<Callable, string>();
let identityCount = 0;

type VariableTest = (name: string, scope: ClosureScope) => boolean;
/** By the text of a cell. */
const globalsAtHome = new BoundedMap<string, VariableTest>(100);

/** When functions from the same cell as `fn` go back in a result, they go without these variables. */
export function leaveToGlobals(fn: Callable, isGlobal: VariableTest): void {
  const unit = unitOf(fn);
  if (unit) globalsAtHome.set(unit.text, isGlobal);
}

/** Where a class has `method`, which can then be had from the class's copy. */
function placeOfMethod(method: Callable, self: unknown): unknown[] | undefined {
  const isStatic = typeof self === "function";
  for (let link = self; isObject(link); link = Object.getPrototypeOf(link)) {
    const holder = link;
    const key = Reflect.ownKeys(holder).find((each) => Object.getOwnPropertyDescriptor(holder, each)?.value === method);
    const isOfClass = isStatic || Object.hasOwn(holder, "constructor");
    if (key !== undefined && isOfClass) return [isStatic ? holder : holder.constructor, key, isStatic];
  }
  return undefined;
}

function packBound(packer: Packer, fn: Callable): Reference | undefined {
  const binding = bindingOf(fn);
  if (!binding) return undefined;
  const { target, self, args } = binding;
  const recipe: MadeRecipe = { kind: "made", how: "call", parts: [] };
  const reference = packer.add(recipe, fn);
  const { needsClass, obstacle } = analyse(sourceOf(target));
  const place = needsClass || obstacle ? placeOfMethod(target, self) : undefined;
  recipe.parts = packer.list([place ? undefined : target, "bind", self, ...args], "(bound)");
  if (place)
    packer.placePacked(
      recipe.parts,
      0,
      packer.add({ kind: "made", how: "method", parts: packer.list(place, "(bound)") }),
    );
  return reference;
}

/** An arrow function that a field is born with comes with any instance, so it may use private members. */
function packField(packer: Packer, fn: Callable, { source }: Analysis): Reference | undefined {
  const self = thisOf(fn);
  const classes = isObject(self) ? classesOf(self).filter(privateFieldsOf) : [];
  if (!classes.some((of) => analyse(sourceOf(of)).fieldSources.includes(sourceOf(fn)))) return undefined;
  const recipe: MadeRecipe = { kind: "made", how: "field", parts: [] };
  const reference = packer.add(recipe, fn);
  recipe.parts = packer.list([self, sourceIdOf(source), fn.name], "(this)");
  return reference;
}

/** For a function that its source alone does not make. */
function packIndirectly(packer: Packer, fn: Callable, analysis: Analysis): Reference | undefined {
  const origin = packer.lookUpOrigin(fn);
  if (origin) return packer.imported(origin, fn);
  return analysis.needsClass && analysis.tellsThis ? packField(packer, fn, analysis) : packBound(packer, fn);
}

/** Its closure holds Node's insides, but also the function that it was made from. */
function packPromisified(packer: Packer, fn: Callable): Reference | undefined {
  if (Object.getOwnPropertyDescriptor(fn, promisify.custom)?.value !== fn || isUsersCode(fn)) return undefined;
  const givesSame = (value: unknown): boolean =>
    typeof value === "function" && value !== fn && sourceOf(promisify(value)) === sourceOf(fn);
  const original = Object.values(scopesOf(fn)[0]?.object ?? {}).find(givesSame);
  if (!original) return undefined;
  const recipe: MadeRecipe = { kind: "made", how: "call", parts: [] };
  const reference = packer.add(recipe, fn);
  recipe.parts = packer.list([promisify, "call", undefined, original], "(promisified)");
  return reference;
}

/** For `new Intl.NumberFormat().format`. */
function packIntlMethod(packer: Packer, fn: Callable, [owner, key]: [object, string]): Reference {
  const recipe: MadeRecipe = { kind: "made", how: "call", parts: [] };
  const reference = packer.add(recipe, fn);
  recipe.parts = packer.list([Reflect, "get", owner, key], "(bound)");
  return reference;
}

export function packFunction(packer: Packer, fn: Callable): Reference {
  const ofIntl = ownerOfIntlMethod(fn);
  if (ofIntl) return packIntlMethod(packer, fn, ofIntl);
  const member = memberOriginOf(fn);
  if (!member) return packPromisified(packer, fn) ?? packBySource(packer, fn);
  let reference: Reference | undefined;
  if (packer.attempt(() => (reference = packBySource(packer, fn)))) return reference!;
  setOrigin(fn, member);
  return packer.imported(member, fn);
}

function packBySource(packer: Packer, fn: Callable): Reference {
  const analysis = analyse(sourceOf(fn));
  const { form, source, sourceId, obstacle } = analysis;
  // Its closure would lead through all the package's insides, which the other end has anyway.
  if (packer.options.isModuleState && isFromPackage(fn)) packer.refuse("is a package's");
  if (obstacle) return packIndirectly(packer, fn, analysis) ?? packer.refuse(obstacle);
  const recipe: FunctionRecipe = {
    kind: "function",
    form,
    source,
    sourceId,
    name: typeof fn.name === "string" ? fn.name : "",
    // Only sloppy code can assign to a name that nothing declares.
    strict: analysis.assigned.size === 0,
    home: packer.sender.originals.push(fn) - 1,
  };
  const unit = unitOf(fn);
  if (unit) recipe.unit = unit;
  const reference = packer.add(recipe, fn);
  packer.sender.bySourceId.set(sourceId, fn);
  const isGlobalAtHome = unit && packer.options.homes ? globalsAtHome.get(unit.text) : undefined;
  const captures = capturesOf(fn, analysis, packer.options.target).filter(
    ({ name, scope }) => !(scope && analysis.free.includes(name) && isGlobalAtHome?.(name, scope)),
  );
  if (form === "class" && !packer.options.isEditable) captures.push(...lostSuperclassOf(fn, source, captures));
  const luggage: Luggage = { ...NO_LUGGAGE, variables: {}, origins: {}, eager: analysis.eager };
  for (const capture of captures) packCapture(packer, luggage, analysis, capture);
  packer.needs.addPaths(analysis.paths, (name) => meaningIn(captures, name));
  if (analysis.loads.length > 0) packer.needs.loaders.add(fn);
  if (analysis.tellsThis) recipe.parts = packer.list([thisOf(fn)], "(this)");
  if (form === "class" && packer.inEditableModule) packSuperclass(packer, recipe, fn, captures);
  const privates = privateValuesOf(fn).filter((values) => values.length > 0);
  if (privates.length > 0) luggage.privates = privates.map((values) => packer.list(values, "(private)"));
  luggage.properties = addedProperties(packer, fn, analysis);
  if (isObject(fn.prototype)) luggage.prototypeProperties = addedProperties(packer, fn.prototype, analysis);
  if (captures.length + privates.length + luggage.properties.length + luggage.prototypeProperties.length > 0)
    recipe.luggage = luggage;
  if (form === "function") refuseHandMadeInheritance(packer, fn);
  if (form === "class" && captures.length === 0) {
    if (!identities.has(fn)) identities.set(fn, `${process.pid}:${threadId}:${++identityCount}:${sourceId}`);
    recipe.identity = identities.get(fn);
  }
  return reference;
}

/** V8 does not keep a file's variable that only an `extends` has used. */
function lostSuperclassOf(fn: Callable, source: string, captures: Capture[]): Capture[] {
  const [, name] = /^class(?:\s+[\w$]+)?\s+extends\s+([\w$]+)\s*\{/.exec(source) ?? [];
  const isLost = name !== undefined && !(name in globalThis) && !captures.some((each) => each.name === name);
  return isLost ? [{ name, value: Object.getPrototypeOf(fn) }] : [];
}

/** The same, for a key. */
function packSuperclass(packer: Packer, recipe: FunctionRecipe, fn: Callable, captures: Capture[]): void {
  const above: unknown = Object.getPrototypeOf(fn);
  const isOwn = typeof above === "function" && above !== Function.prototype && findUnit(above) !== undefined;
  if (!isOwn || captures.some(({ value }) => value === above)) return;
  recipe.parts = packer.list([above], "(superclass)");
  packer.needs.outgrowsFormat1 = true;
}

function packCapture(packer: Packer, luggage: Luggage, analysis: Analysis, capture: Capture): void {
  const { name, value } = capture;
  const step = { variable: name };
  const { isEditable } = packer.options;
  if (isEditable && isReplacedObject(name, value, capture.scope)) packer.needs.replacements.add(value);
  if (analysis.assigned.has(name)) {
    if (packer.inEditableModule) return packer.place(luggage.variables, name, value, step);
    const write = isEditable ? "and a stored result would skip the write" : "there, and the write would be lost";
    packer.refuse(`is assigned to ${write}. Return the value${isEditable ? "" : ", or use shared memory"}`, step);
  }
  if (capture.staysGlobal) {
    // Refuses what cannot travel, which a global would only be left behind for.
    if (!packer.canPack(value)) packer.place({}, name, value, step);
    return packer.needs.addGlobal(name, false);
  }
  const origin = originOfVariable(capture);
  if (origin && isEditable?.(origin))
    return packer.withinEditable(() => packer.place(luggage.variables, name, value, step));
  // The other end's copy of an own module may hold another value by now.
  const isOwnPrimitive =
    origin &&
    !isObject(value) &&
    typeof value !== "symbol" &&
    isOwnModule(origin) &&
    (!packer.options.leavesProcess || hasExportChanged(origin, value));
  if (!origin || isOwnPrimitive) return packer.place(luggage.variables, name, value, step);
  luggage.origins[name] = origin;
  packer.placePacked(luggage.variables, name, packer.imported(origin, value));
}

function originOfVariable({ name, value, origin }: Capture): Origin | undefined {
  // The exported `caller` means each thread's own. The same object under another name means this thread's.
  if (value === caller && (origin?.path[0] ?? name) === "caller") {
    return ownOrigin(upperLayers().entry.name, ["caller"]);
  }
  const byIdentity = isObject(value) ? originOf(value) : undefined;
  return byIdentity?.from === "own" ? byIdentity : origin;
}

/** The properties of a function or its prototype that evaluating its source does not give: state, and patches. */
function addedProperties(packer: Packer, holder: object, { form, source }: Analysis): Property[] {
  const properties: Property[] = [];
  for (const key of Reflect.ownKeys(holder)) {
    if (BUILT_IN_KEYS.has(key)) continue;
    const descriptor = Object.getOwnPropertyDescriptor(holder, key)!;
    const member: unknown = descriptor.value ?? Reflect.get(descriptor, "get") ?? Reflect.get(descriptor, "set");
    if (form === "class" && typeof member === "function" && source.includes(sourceOf(member))) continue;
    if (typeof key === "symbol" && key.description === "Symbol.metadata") continue;
    properties.push(packer.property(key, descriptor));
  }
  return properties;
}

function refuseHandMadeInheritance(packer: Packer, fn: Callable): void {
  const above: unknown = isObject(fn.prototype) && Object.getPrototypeOf(fn.prototype);
  const isGenerator = /^(async\s+)?function\s*\*/.test(sourceOf(fn));
  if (above && above !== Object.prototype && !isGenerator) {
    packer.refuse("is a constructor whose prototype was linked by hand. Write it as a class, or import it");
  }
}
