import { createHash } from "node:crypto";
import { types } from "node:util";
import { GUARDED_MARK } from "../core/compiled-code.ts";
import { packCall } from "../travel/pack.ts";
import { sourceOf, type Callable, type Luggage, type Parcel, type Recipe } from "../travel/parcel.ts";
import { identityOf } from "./packages.ts";

// Stored results are found by these keys, so what goes into them must stay the same from release to release.

/** A guard holds its place in the cell, which changes with the code around the function. */
function withoutPlaces(source: string): string {
  return source
    .split(GUARDED_MARK)
    .map((part, index) => (index === 0 ? part : part.replace(/^\d+/, "")))
    .join(GUARDED_MARK);
}

function partsOf(luggage: Luggage | undefined): unknown[] {
  // Copies of the lists, which may be shared between recipes and would then be hashed as one.
  return luggage ? [luggage.variables, [...luggage.properties], [...luggage.prototypeProperties]] : [];
}

/** What a recipe means, without what only says how it gets to a thread. */
function meaningOf(recipe: Recipe): unknown[] {
  switch (recipe.kind) {
    case "function":
      return ["function", withoutPlaces(recipe.source), ...partsOf(recipe.luggage)];
    case "object":
      return ["object", recipe.base, recipe.core, recipe.entries, recipe.properties];
    case "origin":
      return ["import", identityOf(recipe.origin), ...recipe.origin.path];
    case "construct":
      return [recipe.of, ...recipe.args];
    case "symbol":
      return ["symbol", recipe.key, recipe.wellKnown];
    case "caller":
      return ["caller", recipe.id];
    default:
      return [recipe.kind];
  }
}

/** Hashes a parcel by its contents alone. V8's own serialisation differs with how it happens to hold a value. */
function digest({ root, recipes, slots }: Parcel): string {
  const hash = createHash("sha256");
  const seen = new Map<object, number>();
  const placed = new Map<object, Map<string, Recipe>>();
  for (const [holder, key, index] of slots)
    placed.set(holder, (placed.get(holder) ?? new Map<string, Recipe>()).set(String(key), recipes[index]!));
  let text = "";
  const write = (token: string): void => {
    if ((text += `${token};`).length < 65_536) return;
    hash.update(text);
    text = "";
  };
  const isNew = (object: object): boolean => {
    if (seen.has(object)) return (write(`@${seen.get(object)}`), false);
    return (seen.set(object, seen.size), true);
  };
  const member = (holder: object, key: string): void => {
    const recipe = placed.get(holder)?.get(key);
    if (!recipe) return visit(Reflect.get(holder, key));
    if (!isNew(recipe)) return;
    visit(meaningOf(recipe));
    if (recipe.kind === "object") member(recipe, "of");
  };
  const visit = (value: unknown): void => {
    if (typeof value === "string") return write(JSON.stringify(value));
    if (typeof value !== "object" || value === null)
      return write(`${typeof value} ${Object.is(value, -0) ? "-0" : String(value as number)}`);
    if (!isNew(value)) return;
    const kind = Object.prototype.toString.call(value);
    write(kind);
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      const bytes = ArrayBuffer.isView(value)
        ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
        : new Uint8Array(value);
      return write(createHash("sha256").update(bytes).digest("hex"));
    }
    if (types.isRegExp(value)) return visit(String(value));
    if (types.isDate(value) || types.isBoxedPrimitive(value)) return visit(value.valueOf());
    if (kind !== "[object Object]" && !Array.isArray(value))
      throw new TypeError(`Cannot make a ${kind.slice(8, -1)} part of a cache key. Pass its bytes.`);
    const keys = Object.keys(value);
    write(`${keys.length} ${Array.isArray(value) ? value.length : ""}`);
    for (const key of keys) (visit(key), member(value, key));
  };
  member(root, "value");
  return hash.update(text).digest("hex");
}

/** Covers the function, all that it would take along to a thread, and the arguments. */
export function keyOfCall(fn: Callable, args: unknown[]): string {
  return digest(
    packCall([fn, ...args], { target: "", transfer: [], isEditable: (origin) => identityOf(origin) === undefined })
      .parcel,
  );
}

/** Names the folder of one function's results. */
export function keyOfSource(fn: Callable): string {
  return createHash("sha256")
    .update(withoutPlaces(sourceOf(fn)))
    .digest("hex")
    .slice(0, 16);
}
