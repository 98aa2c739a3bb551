import { createHash } from "node:crypto";
import { types } from "node:util";
import type { SourceUnit } from "../../core/compiled-code.ts";
import { packCall } from "../../travel/pack.ts";
import { identityOf } from "../../travel/packages.ts";
import {
  NO_LUGGAGE,
  sourceOf,
  type Callable,
  type FunctionRecipe,
  type Origin,
  type Parcel,
  type Recipe,
} from "../../travel/parcel.ts";
import { unitOf } from "../../travel/units.ts";
import { SUFFIX, withoutPlaces } from "./rewrite.ts";
import { asPacked, oldSourceOf, oldUnitOf } from "./source.ts";

// Frozen: the keys of format 1.

/** The two closures that `cache` returned, by the function of ours that each calls. */
const OUR_CLOSURES = {
  callCached: "(...args) => callCached(fn, args, directory, maxAge)",
  clearCached: "() => clearCached(directory, fn)",
};
/** The built file of each name of ours. The rest were in "scheduler". */
const OUR_FILES: [file: string, names: RegExp][] = [
  ["cache-store", /^(callCached|clearCached)$/],
  ["results", /^(DisplayHandle|Html)$/],
  ["index", /^(comms|confirm|display|html|input|magics|progress|prompt)$/],
];
const STAND_INS = { $mport: "import", $mport_meta: "meta" };

function oldIdentityOf(origin: Origin): string | undefined {
  if (origin.from !== "own") return identityOf(origin);
  return `own ${OUR_FILES.find(([, names]) => names.test(origin.path[0] ?? ""))?.[0] ?? "scheduler"}`;
}

class OldKey {
  /** Whether the key would be another if the functions had been sent to a thread. */
  dependsOnTravel = false;
  readonly #haveTravelled: boolean;
  readonly #hash = createHash("sha256");
  readonly #seen = new Map<object, number>();
  readonly #placed = new Map<object, Map<string, Recipe>>();
  readonly #helpers = new Map<string, Recipe | undefined>();
  #text = "";

  constructor(haveTravelled: boolean) {
    this.#haveTravelled = haveTravelled;
  }

  of(parcel: Parcel): string {
    this.#learn(parcel);
    this.#member(parcel.root, "value");
    return this.#hash.update(this.#text).digest("hex");
  }

  #learn({ recipes, slots }: Parcel): void {
    for (const [holder, key, index] of slots) this.#place(holder, String(key), recipes[index]!);
  }

  #place(holder: object, key: string, recipe: Recipe): void {
    this.#placed.set(holder, (this.#placed.get(holder) ?? new Map<string, Recipe>()).set(key, recipe));
  }

  #write(token: string): void {
    this.#text += `${token};`;
    if (this.#text.length < 65_536) return;
    this.#hash.update(this.#text);
    this.#text = "";
  }

  #isNew(object: object): boolean {
    const number = this.#seen.get(object);
    if (number === undefined) this.#seen.set(object, this.#seen.size);
    else this.#write(`@${number}`);
    return number === undefined;
  }

  #member(holder: object, key: string): void {
    const recipe = this.#placed.get(holder)?.get(key);
    if (!recipe) return this.#visit(Reflect.get(holder, key));
    if (!this.#isNew(recipe)) return;
    this.#visit(this.#meaningOf(recipe));
    if (recipe.kind === "object") this.#member(recipe, "of");
  }

  #visit(value: unknown): void {
    if (typeof value === "string") return this.#write(JSON.stringify(value));
    if (typeof value !== "object" || value === null)
      return this.#write(`${typeof value} ${Object.is(value, -0) ? "-0" : String(value as number)}`);
    if (!this.#isNew(value)) return;
    this.#write(Object.prototype.toString.call(value));
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      const bytes = ArrayBuffer.isView(value)
        ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
        : new Uint8Array(value);
      return this.#write(createHash("sha256").update(bytes).digest("hex"));
    }
    if (types.isRegExp(value)) return this.#visit(String(value));
    if (types.isDate(value) || types.isBoxedPrimitive(value)) return this.#visit(value.valueOf());
    const keys = Object.keys(value);
    this.#write(`${keys.length} ${Array.isArray(value) ? value.length : ""}`);
    for (const key of keys) {
      this.#visit(key);
      this.#member(value, key);
    }
  }

  #meaningOf(recipe: Recipe): unknown[] {
    switch (recipe.kind) {
      case "function": {
        const { properties, prototypeProperties } = recipe.luggage ?? NO_LUGGAGE;
        const { source, variables } = this.#functionOf(recipe);
        const hasLuggage = Object.keys(variables).length + properties.length + prototypeProperties.length > 0;
        return [
          "function",
          withoutPlaces(source),
          ...(hasLuggage ? [variables, [...properties], [...prototypeProperties]] : []),
        ];
      }
      case "object":
        return ["object", recipe.base, recipe.core, recipe.entries, recipe.properties];
      case "origin":
        return ["import", oldIdentityOf(recipe.origin), ...recipe.origin.path];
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

  /** The source, and the variables under the names and in the order that it had them. */
  #functionOf({ source, unit, luggage = NO_LUGGAGE }: FunctionRecipe): { source: string; variables: object } {
    const ours = Object.entries(OUR_CLOSURES).find(([name]) => luggage.origins[name]?.from === "own");
    const old = unit && oldSourceOf(source, unit);
    if (!unit || old === undefined) return { source: ours?.[1] ?? source, variables: luggage.variables };

    const packed = asPacked(old, unit.kind === "cell");
    this.dependsOnTravel ||= packed.usesImport;
    const standIns = packed.usesImport ? Object.keys(STAND_INS) : [];
    const names = this.#haveTravelled ? asPacked(packed.source, false).free : [...packed.free, ...standIns];
    const today = new Map(Object.entries(unit.renamed ?? {}).map(([name, written]) => [written + SUFFIX, name]));
    const variables = Object.create(null) as Record<string, unknown>;
    for (const name of names) {
      const key = today.get(name) ?? name;
      const recipe = this.#madeUp(name, unit) ?? this.#placed.get(luggage.variables)?.get(key);
      if (recipe) this.#place(variables, name, recipe);
      if (recipe || Object.hasOwn(luggage.variables, key)) variables[name] = luggage.variables[key];
    }
    return { source: packed.source, variables };
  }

  /** A variable that the user did not write, and that today's code need not have. */
  #madeUp(name: string, unit: SourceUnit): Recipe | undefined {
    const part = Object.entries(STAND_INS).find(([standIn]) => standIn === name)?.[1];
    if (part) return { kind: "origin", origin: { from: "loader", specifier: "", path: [part] } };
    const makeHelper = oldUnitOf(unit).helpers.get(name);
    // All cells shared one helper of a name, and each file had its own.
    const id = name + (unit.kind === "cell" ? "" : unit.text);
    if (makeHelper && !this.#helpers.has(id)) {
      const { parcel } = packCall([makeHelper()], { target: "", transfer: [] });
      this.#learn(parcel);
      this.#helpers.set(id, parcel.recipes[0]);
    }
    return makeHelper && this.#helpers.get(id);
  }
}

/** The names that the call's entry may have. */
export function keysOfCall(call: Parcel): string[] {
  const atHome = new OldKey(false);
  const key = atHome.of(call);
  return atHome.dependsOnTravel ? [key, new OldKey(true).of(call)] : [key];
}

/** The names that the folder of the function's results may have. */
export function keysOfFunction(fn: Callable): string[] {
  const unit = unitOf(fn);
  const source = (unit && oldSourceOf(sourceOf(fn), unit)) ?? sourceOf(fn);
  const sources = new Set([source, asPacked(source, unit?.kind === "cell").source]);
  return Array.from(sources, (text) => createHash("sha256").update(withoutPlaces(text)).digest("hex").slice(0, 16));
}
