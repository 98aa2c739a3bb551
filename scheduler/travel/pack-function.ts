import { threadId } from "node:worker_threads";
import { caller } from "../core/caller.ts";
import { upperLayers } from "../core/upper-layers.ts";
import { analyse, type Analysis } from "./analysis.ts";
import { capturesOf, type Capture } from "./captures.ts";
import { isObject, originOf, ownOrigin } from "./origins.ts";
import type { Packer, Reference } from "./packer.ts";
import {
  NO_LUGGAGE,
  sourceOf,
  type Callable,
  type FunctionRecipe,
  type Luggage,
  type Origin,
  type Property,
} from "./parcel.ts";
import { unitOf } from "./units.ts";

const BUILT_IN_KEYS = new Set<PropertyKey>(["length", "name", "prototype", "arguments", "caller", "constructor"]);
const identities = new WeakMap<Callable, string>();
let identityCount = 0;

export function packFunction(packer: Packer, fn: Callable): Reference {
  const analysis = analyse(sourceOf(fn));
  const { form, source, sourceId, obstacle } = analysis;
  if (obstacle) {
    const origin = packer.lookUpOrigin(fn);
    return origin ? packer.add({ kind: "origin", origin }, fn) : packer.refuse(obstacle);
  }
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
  const captures = capturesOf(fn, analysis, packer.options.target);
  const luggage: Luggage = { ...NO_LUGGAGE, variables: {}, origins: {}, eager: analysis.eager };
  for (const capture of captures) packCapture(packer, luggage, analysis, capture);
  luggage.properties = addedProperties(packer, fn, analysis);
  if (isObject(fn.prototype)) luggage.prototypeProperties = addedProperties(packer, fn.prototype, analysis);
  if (captures.length + luggage.properties.length + luggage.prototypeProperties.length > 0) recipe.luggage = luggage;
  if (form === "function") refuseHandMadeInheritance(packer, fn);
  if (form === "class" && captures.length === 0) {
    if (!identities.has(fn)) identities.set(fn, `${process.pid}:${threadId}:${++identityCount}:${sourceId}`);
    recipe.identity = identities.get(fn);
  }
  return reference;
}

function packCapture(packer: Packer, luggage: Luggage, analysis: Analysis, capture: Capture): void {
  const { name, value } = capture;
  const step = { variable: name };
  const { isEditable } = packer.options;
  if (analysis.assigned.has(name)) {
    if (packer.inEditableModule) return packer.place(luggage.variables, name, value, step);
    const write = isEditable ? "and a stored result would skip the write" : "there, and the write would be lost";
    packer.refuse(`is assigned to ${write}. Return the value${isEditable ? "" : ", or use shared memory"}`, step);
  }
  const origin = originOfVariable(capture);
  if (origin && isEditable?.(origin))
    return packer.withinEditable(() => packer.place(luggage.variables, name, value, step));
  if (!origin) return packer.place(luggage.variables, name, value, step);
  luggage.origins[name] = origin;
  packer.placePacked(luggage.variables, name, packer.add({ kind: "origin", origin }));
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
