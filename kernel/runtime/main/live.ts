import { inspect, types } from "node:util";
import { part, RUNTIME } from "../../../scheduler/basics.ts";
import { standardGlobals } from "../../../scheduler/embedding.ts";
import type { LiveValue, Match } from "../../common/assist-messages.ts";
import type { ProbeWork } from "../../common/thread-messages.ts";
import { SHADOW_SUFFIX } from "../../compiler/names.ts";
import { cutShort, describe, typeName } from "../output/describe.ts";
import { isProvided, valueOf, variable, visibleNames } from "../variables/variables.ts";
import { magics } from "./execute.ts";

// Looks at the notebook's values on the main thread. It runs no getter, proxy trap or function of theirs.

const MOST_KEYS = 5000;

const tables = part(() => import("../display/tables/sources.ts"));

/** An object and its prototypes, up to the first proxy. */
function chainOf(value: unknown): object[] {
  const chain: object[] = [];
  let link = value === null || value === undefined ? null : (Object(value) as object);
  for (; link && !types.isProxy(link); link = Object.getPrototypeOf(link) as object | null) chain.push(link);
  return chain;
}

function descriptorOf(holder: object, key: string): PropertyDescriptor | undefined {
  try {
    return Object.getOwnPropertyDescriptor(holder, key);
  } catch {
    // An export of a module that is still loading.
    return undefined;
  }
}

function read(holder: unknown, key: string): { value: unknown } | undefined {
  const descriptor = chainOf(holder)
    .map((link) => descriptorOf(link, key))
    .find(Boolean);
  return descriptor && "value" in descriptor ? { value: descriptor.value } : undefined;
}

function follow([root = "", ...keys]: string[]): { value: unknown } | undefined {
  // The getters of these are the kernel's and Node's own.
  const isSafe = variable(root) || isProvided(root);
  let found = isSafe
    ? { value: valueOf(root) }
    : standardGlobals.has(root)
      ? { value: Reflect.get(globalThis, root) as unknown }
      : read(globalThis, root);
  for (const key of keys) found = found && read(found.value, key);
  return found;
}

function keysOf(value: unknown): Match[] {
  const matches = new Map<string, Match>();
  for (const link of chainOf(value)) {
    // Listing the indices of a large array would take seconds.
    const isIndexed =
      ArrayBuffer.isView(link) || types.isStringObject(link) || (Array.isArray(link) && link.length > MOST_KEYS);
    if (isIndexed || link === Object.prototype) continue;
    for (const text of Object.getOwnPropertyNames(link).slice(0, MOST_KEYS)) {
      if (matches.has(text) || text === "constructor" || text.startsWith(RUNTIME) || text.endsWith(SHADOW_SUFFIX))
        continue;
      matches.set(text, {
        text,
        type: typeof descriptorOf(link, text)?.value === "function" ? "function" : "property",
      });
    }
  }
  return [...matches.values()];
}

const TABLE_METHODS = ["getChildAt", "columnNames", "toRecords"];

/** A frame of Polars is a proxy, whose target `inspect` can show without a trap. */
function mayBeTable(value: object): boolean {
  if (types.isProxy(value))
    return inspect(value, { showProxy: true, depth: 1, customInspect: false }).includes("toRecords:");
  return (
    TABLE_METHODS.some((name) => read(value, name)) || (read(value, "fields") && read(value, "rows")) !== undefined
  );
}

/** Only a table's own methods are run, since it has no other way to tell. */
function columnsOf(name: string): string[] {
  const value = variable(name) ? valueOf(name) : undefined;
  if (typeof value !== "object" || value === null) return [];
  try {
    const first = Array.isArray(value) ? read(value, "0")?.value : undefined;
    if (first)
      return typeof first === "object" && !types.isProxy(first) && !Array.isArray(first)
        ? Object.keys(first).slice(0, MOST_KEYS)
        : [];
    return (mayBeTable(value) && tables.load().fromLibrary(value)?.columns?.slice(0, MOST_KEYS)) || [];
  } catch {
    return [];
  }
}

export function probe({ type, path }: ProbeWork): Match[] | LiveValue | undefined {
  if (type === "magics")
    return magics
      .load()
      .listMagics()
      .map(([text, signature]) => ({ text, type: "magic", signature }));
  if (type === "columns") return path.flatMap(columnsOf).map((text) => ({ text, type: "property" }));
  if (path.length === 0) {
    const globals = keysOf(globalThis).map((match) =>
      match.type === "property" ? { ...match, type: "instance" } : match,
    );
    return [...globals, ...visibleNames().map((text) => ({ text, type: "instance" }))];
  }
  const found = follow(path);
  if (type === "keys") return keysOf(found?.value);
  if (!found) return undefined;
  const { value } = found;
  const isOwnFunction = typeof value === "function" && !types.isProxy(value);
  const text = cutShort(describe(value, { passive: true }), 2000);
  return { type: typeName(value), text, ...(isOwnFunction && { source: Function.prototype.toString.call(value) }) };
}
