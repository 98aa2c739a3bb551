import { createHash, hash } from "node:crypto";
import { relative } from "node:path";
import { types } from "node:util";
import { host, startingEnvironment, startingZone } from "../core/host.ts";
import { variablesAt, type Cargo } from "../travel/cargo.ts";
import { IMPORT_META_NAME, IMPORT_NAME } from "../travel/import-names.ts";
import { packCall, type Packed } from "../travel/pack.ts";
import { identityOf } from "../travel/packages.ts";
import {
  NO_LUGGAGE,
  sourceOf,
  type Callable,
  type FunctionRecipe,
  type MadeRecipe,
  type Origin,
  type Parcel,
  type Recipe,
  type UnreadCode,
} from "../travel/parcel.ts";
import { unitOf } from "../travel/units.ts";
import { codeOf } from "./written.ts";

// Stored results are found by these keys, so what goes into them is a stored format: docs/scaling.md lists it. Nothing
// of the compiler's, the bundler's or the build's may get in.

/** Text is hashed in pieces of about this length, which is several times faster than token by token. */
const PIECE = 65_536;

/** Hashes a parcel by its contents alone. V8's own serialisation differs with how it happens to hold a value. */
class Digest {
  readonly #hash = createHash("sha256");
  readonly #recipes = new Map<object, Map<string, Recipe>>();
  readonly #numbers = new Map<object, number>();
  readonly #cargo = new Map<string, string | undefined>();
  #text = "";

  /** `inputs` are what else the result depends on. */
  static of(parcel: Parcel, cargo: Iterable<Cargo>, inputs: unknown[] = []): string {
    const digest = new Digest(parcel, cargo);
    digest.#member(parcel.root, "value");
    // These three add nothing if there are none.
    if (Object.keys(parcel.root.globals ?? {}).length > 0) digest.#member(parcel.root, "globals");
    for (const code of parcel.root.unread ?? []) digest.#unread(code);
    for (const input of inputs) digest.#write(input);
    return digest.#hash.update(digest.#text).digest("hex");
  }

  private constructor({ recipes, slots }: Parcel, cargo: Iterable<Cargo>) {
    for (const { id, digest } of cargo) this.#cargo.set(id, digest);
    for (const [holder, key, index] of slots) {
      const ofHolder = this.#recipes.get(holder) ?? new Map<string, Recipe>();
      ofHolder.set(String(key), recipes[index]!);
      this.#recipes.set(holder, ofHolder);
    }
  }

  #write(...tokens: unknown[]): void {
    this.#text += JSON.stringify(tokens);
    if (this.#text.length < PIECE) return;
    this.#hash.update(this.#text);
    this.#text = "";
  }

  /** Writes the number of an object that has been met before, which also ends cycles. */
  #wasMet(object: object): boolean {
    const number = this.#numbers.get(object);
    if (number === undefined) this.#numbers.set(object, this.#numbers.size);
    else this.#write("again", number);
    return number !== undefined;
  }

  #member(holder: object, key: string): void {
    const recipe = this.#recipes.get(holder)?.get(key);
    if (recipe) this.#recipe(recipe);
    else this.#data(Reflect.get(holder, key));
  }

  #data(value: unknown): void {
    if (typeof value !== "object" || value === null)
      return this.#write(typeof value, Object.is(value, -0) ? "-0" : String(value as number));
    if (this.#wasMet(value)) return;
    const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
    if (types.isAnyArrayBuffer(value)) return this.#write(kind, hash("sha256", new Uint8Array(value)));
    if (ArrayBuffer.isView(value))
      return this.#write(kind, hash("sha256", new Uint8Array(value.buffer, value.byteOffset, value.byteLength)));
    if (types.isRegExp(value)) return this.#write(kind, String(value));
    if (types.isDate(value) || types.isBoxedPrimitive(value)) {
      this.#write(kind);
      return this.#data(value.valueOf());
    }
    if (kind !== "Object" && kind !== "Array")
      throw new TypeError(`Cannot make a ${kind} part of a cache key. Pass its bytes.`);
    const keys = Object.keys(value);
    this.#write(kind, Array.isArray(value) ? value.length : 0, keys);
    for (const key of keys) this.#member(value, key);
  }

  #recipe(recipe: Recipe): void {
    switch (recipe.kind) {
      case "function":
        if (!this.#wasMet(recipe)) this.#function(recipe);
        return;
      case "object":
        if (this.#wasMet(recipe)) return;
        this.#write("instance", recipe.base);
        for (const part of ["of", "core", "entries", "properties"]) this.#member(recipe, part);
        if (recipe.privates) this.#member(recipe, "privates");
        return;
      case "made":
        if (this.#wasMet(recipe)) return;
        this.#write("made", recipe.how);
        // A field's function counts by its name, since its code is part of its class and its id hashes compiled code.
        return recipe.how === "field" ? this.#field(recipe) : this.#member(recipe, "parts");
      case "cargo":
        return this.#write("cargo", this.#cargo.get(recipe.id), recipe.member);
      case "origin": {
        const { origin } = recipe;
        // Which built file has one of our names is the build's affair.
        return this.#write("import", origin.from === "own" ? "own" : identityOf(origin), [
          ...origin.path,
          ...(origin.way ?? []),
        ]);
      }
      case "construct":
        return this.#write("construct", recipe.of, recipe.args);
      case "symbol":
        return this.#write("symbol", recipe.key, recipe.wellKnown);
      case "caller":
        return this.#write("caller", recipe.id);
      case "home":
      case "extra":
      case "gap":
        throw new TypeError("A result has no cache key");
    }
  }

  #function(recipe: FunctionRecipe): void {
    const { variables, origins, properties, prototypeProperties } = recipe.luggage ?? NO_LUGGAGE;
    // What `cache` returns is our code, around the user's.
    if (origins.callCached?.from === "own") {
      this.#write("cached");
      return this.#member(variables, "fn");
    }
    const captures = this.#capturesOf(recipe);
    const labels = captures.map(({ label }) => label);
    this.#write("function", codeOf(recipe.source, recipe.unit).fingerprint, labels);
    for (const { name } of captures) this.#member(variables, name);
    for (const list of [properties, prototypeProperties]) {
      this.#write(list.length);
      for (const property of list) this.#data(property);
    }
    if (recipe.parts) this.#member(recipe, "parts");
    if (recipe.luggage?.privates) this.#member(recipe.luggage, "privates");
  }

  #unread({ unit, sources, variables }: UnreadCode): void {
    const written = sources.map((source) => codeOf(source, unit)).filter(({ isMadeUp }) => !isMadeUp);
    this.#write(
      "unread",
      written.map(({ fingerprint }) => fingerprint),
    );
    for (const name of Object.keys(variables)) this.#member(variables, name);
  }

  #field({ parts }: MadeRecipe): void {
    this.#member(parts, "0");
    this.#write(parts[2]);
  }

  /** By their names as written. One that a compiler named, such as a required module, counts only by its value. */
  #capturesOf({
    source,
    unit,
    luggage: { variables } = NO_LUGGAGE,
  }: FunctionRecipe): { name: string; label: string }[] {
    const { names } = codeOf(source, unit);
    const renamed = new Map(Object.entries(unit?.renamed ?? {}));
    const captures = [];
    for (const name of Object.keys(variables)) {
      const written = renamed.get(name) ?? name;
      if (names.has(written)) captures.push({ name, label: written });
      else if (!this.#isMachinery(variables, name)) captures.push({ name, label: "" });
    }
    return captures.sort((a, b) => Number(a.label > b.label) - Number(a.label < b.label));
  }

  /** A stand-in for `import`, or a helper that a compiler wrote. */
  #isMachinery(variables: object, name: string): boolean {
    if (name === IMPORT_NAME || name === IMPORT_META_NAME) return true;
    const recipe = this.#recipes.get(variables)?.get(name);
    return recipe?.kind === "function" && codeOf(recipe.source, recipe.unit).isMadeUp;
  }
}

/** The function, all that it would take along to a thread, and the arguments. */
export function describeCall(fn: Callable, args: unknown[], isWithoutCargo = false): Packed {
  const isEditable = (origin: Origin): boolean => identityOf(origin) === undefined;
  const digest = (parcel: Parcel, bases: Iterable<Cargo>): string => Digest.of(parcel, bases);
  return packCall([fn, ...args], { target: "", transfer: [], isEditable, digest, isWithoutCargo });
}

/** For `process.env[name]`: all the words of the call's code and of its short strings. */
function wordsOf({ packer, sender }: Packed): string[] {
  const values = packer.copied.flatMap((object) =>
    ArrayBuffer.isView(object) ? [] : Object.values<unknown>(object as never),
  );
  const variables = sender.originals.flatMap((fn) => variablesAt("")(fn).map(([, value]) => value));
  const texts = [...values, ...variables].filter((value) => typeof value === "string");
  return [...texts, ...sender.originals.flatMap((fn) => sourceOf(fn).match(/\w+/g) ?? [])];
}

/**
 * Those that a call which takes `process.env` as a whole may use: by a name, by a prefix, or since code has set them.
 */
function variablesInReach(call: Packed): string[] {
  const words = new Set(wordsOf(call));
  const prefixes = [...words].filter((word) => /^[A-Z]\w*_$/.test(word));
  const isInReach = (name: string): boolean =>
    words.has(name) ||
    process.env[name] !== startingEnvironment[name] ||
    prefixes.some((each) => name.startsWith(each));
  return Object.keys(process.env).filter(isInReach);
}

/** What the result depends on besides the values of the call. */
export function inputsOf(call: Packed): unknown[] {
  const { environment, usesAnyEnvironment, imports, sealed } = call.packer.needs;
  const names = new Set([...environment, ...(usesAnyEnvironment ? variablesInReach(call) : [])]);
  const variables = [...names].filter((name) => Object.hasOwn(process.env, name)).sort();
  const origins = [undefined, ...imports.map(({ origin }) => origin)];
  const setups = origins.map((origin) => host.setupsBehind?.(origin).fingerprints ?? []);
  setups.push(host.setupsThatChange?.(sealed) ?? []);
  // Of two that set up one package, the later wins, so their order counts.
  const settings = new Set(setups.flatMap((each) => (each.length > 0 ? each.join() : [])));
  const data = host.dataOfSetups?.(new Set(setups.flat())) ?? [];
  return [...variables.map((name) => ["env", name, process.env[name]]), ...[...settings].sort(), ...data];
}

/** Node's modules in which a relative path means the working folder. */
const TAKES_PATHS = /^(node:)?(fs|path|child_process|process)(\/|$)/;

/** The way from the notebook's folder to the working one, so that the notebook can be moved with its cache. */
function folderOf({ packer: { needs } }: Packed): unknown[] {
  const usesFolder = needs.usesFolder || needs.imports.some(({ origin }) => TAKES_PATHS.test(origin.specifier));
  const way = usesFolder && host.folder ? relative(host.folder, process.cwd()) : "";
  return way === "" ? [] : [["folder", way]];
}

/** `unseen` are settings that the key cannot read. A result made with them must not serve where there is no warning. */
export function keyOfCall(call: Packed, unseen: string[] = []): string {
  // Any function may handle a date. But a program that sets TZ must still find its results of format 1.
  const zone = process.env.TZ === startingZone ? [] : [["zone", process.env.TZ]];
  const args = call.packer.needs.usesArguments && process.argv.length > 2 ? [["argv", process.argv.slice(2)]] : [];
  const inputs = [...inputsOf(call), ...args, ...zone, ...folderOf(call), ...new Set(unseen.toSorted())];
  return Digest.of(call.parcel, call.cargo, inputs);
}

/** Leaves out all but the values. */
export function keyOfValues({ parcel, cargo }: Packed): string {
  return Digest.of(parcel, cargo);
}

/** Names the folder of one function's results. */
export function keyOfFunction(fn: Callable): string {
  return hash("sha256", codeOf(sourceOf(fn), unitOf(fn)).fingerprint).slice(0, 16);
}
