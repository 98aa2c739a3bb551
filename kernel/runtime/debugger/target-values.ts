import { types } from "node:util";
import type { DebugProtocol } from "@vscode/debugprotocol";
import { RUNTIME } from "../../../scheduler/basics.ts";
import { isObject } from "../../../scheduler/embedding.ts";
import { withoutGeneratedNames } from "../../compiler/names.ts";
import { describeBriefly } from "../output/describe.ts";
import { valueOf, visibleNames } from "../variables/variables.ts";

// Values as the Variables panel shows them. They are read through descriptors, so no getter or trap runs.

type Variable = DebugProtocol.Variable;
type Range = [start: number, count: number];

const PAGE = 100;
const MOST_KEYS = 1000;
const LONGEST_VALUE = 200;
const GLOBALS = 1;

/** Objects keep their number for as long as they live, since the panel stays open while cells run. */
const numbers = new WeakMap<object, Map<string, number>>();
const entries = new Map<number, { object: WeakRef<object>; range?: Range | undefined }>();
const dead = new FinalizationRegistry<number>((number) => entries.delete(number));
/** Scopes and the results of evaluations, which nothing else refers to. They are kept until the code goes on. */
const held = new Set<object>();
let count = GLOBALS;

function referenceTo(object: object, range?: Range): number {
  const known = numbers.get(object) ?? new Map<string, number>();
  numbers.set(object, known);
  if (!known.has(String(range))) {
    known.set(String(range), ++count);
    entries.set(count, { object: new WeakRef(object), range });
    dead.register(object, count);
  }
  return known.get(String(range))!;
}

function lengthOf(value: unknown): number | undefined {
  if (types.isProxy(value)) return undefined;
  if (Array.isArray(value)) return value.length;
  if (types.isTypedArray(value))
    return Reflect.get(Object.getPrototypeOf(Uint8Array.prototype) as object, "length", value) as number;
  if (types.isMap(value)) return Reflect.get(Map.prototype, "size", value);
  return types.isSet(value) ? Reflect.get(Set.prototype, "size", value) : undefined;
}

/** It has no `type`, because JupyterLab would show that in place of the value. */
function variableFor(name: string, value: unknown): Variable {
  const length = lengthOf(value);
  const opens =
    isObject(value) && !types.isProxy(value) && (typeof value !== "function" || Object.keys(value).length > 0);
  return {
    name,
    value: describeBriefly(value, LONGEST_VALUE),
    evaluateName: name,
    variablesReference: opens ? referenceTo(value) : 0,
    ...(length !== undefined && { indexedVariables: length }),
  };
}

function property(object: object, key: string | symbol): Variable {
  const descriptor = Object.getOwnPropertyDescriptor(object, key);
  const name = withoutGeneratedNames(String(key));
  return !descriptor || "value" in descriptor
    ? variableFor(name, descriptor?.value)
    : { name, value: "[Getter]", variablesReference: 0 };
}

function items(object: object, [start, length]: Range): Variable[] {
  const indices = Array.from({ length }, (_, offset) => start + offset);
  if (!types.isMap(object) && !types.isSet(object)) return indices.map((index) => property(object, String(index)));
  const all = types.isMap(object) ? [...Map.prototype.entries.call(object)] : [...Set.prototype.entries.call(object)];
  return indices.map((index) =>
    variableFor(types.isMap(object) ? describeBriefly(all[index]?.[0]) : String(index), all[index]?.[1]),
  );
}

/** A long list opens into pages, for a client that does not ask for a part of it. */
function pages(object: object, [start, length]: Range): Variable[] {
  if (length <= PAGE) return items(object, [start, length]);
  let size = PAGE;
  while (length / size > PAGE) size *= PAGE;
  return Array.from({ length: Math.ceil(length / size) }, (_, page) => {
    const range: Range = [start + page * size, Math.min(size, length - page * size)];
    return {
      name: `[${range[0]}..${range[0] + range[1] - 1}]`,
      value: "",
      variablesReference: referenceTo(object, range),
    };
  });
}

export function globals(): Variable[] {
  return visibleNames().map((name) => variableFor(name, valueOf(name)));
}

export function variables({
  variablesReference,
  start = 0,
  count: wanted,
  filter,
}: DebugProtocol.VariablesArguments): Variable[] {
  if (variablesReference === GLOBALS) return globals();
  const entry = entries.get(variablesReference);
  const object = entry?.object.deref();
  if (!entry || !object) throw new Error(`There is no value with the reference ${variablesReference} any more`);
  const length = lengthOf(object);
  if (length === undefined) {
    const keys = filter === "indexed" ? [] : Reflect.ownKeys(object).filter((key) => !String(key).startsWith(RUNTIME));
    return keys.slice(start, start + (wanted || MOST_KEYS)).map((key) => property(object, key));
  }
  const [from, size] = entry.range ?? [0, length];
  const range: Range = [from + start, Math.max(0, Math.min(size - start, wanted || size))];
  return filter === "named" ? [] : wanted ? items(object, range) : pages(object, range);
}

export function describeResult(value: unknown): Variable {
  if (isObject(value)) held.add(value);
  return variableFor("", value);
}

/** Joins the inspector's scopes of a frame, innermost first, into those that the panel offers. */
export function scopes(kinds: string[], self: unknown, ...objects: object[]): DebugProtocol.Scope[] {
  const groups = new Map<string, object>([["Locals", self === undefined || self === globalThis ? {} : { this: self }]]);
  let isOutside = false;
  kinds.forEach((kind, index) => {
    isOutside ||= kind === "closure";
    const name =
      kind === "module" && index > 0 && kinds.includes("local") ? "Module" : isOutside ? "Closure" : "Locals";
    isOutside ||= kind === "local";
    groups.set(name, { ...objects[index], ...groups.get(name) });
  });
  const isEmpty = (object: object): boolean => Object.keys(object).every((key) => key.startsWith(RUNTIME));
  const shown = [...groups].filter(([name, object]) => name === "Locals" || !isEmpty(object));
  const own = shown.map(
    ([name, object]) => (held.add(object), { name, variablesReference: referenceTo(object), expensive: false }),
  );
  const shared = { name: "Globals", variablesReference: GLOBALS, expensive: false };
  // JupyterLab shows the first, and at a cell's top level the variables are the notebook's.
  return isEmpty(groups.get("Locals")!) ? [shared, ...own] : [...own, shared];
}

export function release(): void {
  held.clear();
}
