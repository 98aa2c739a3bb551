import { Caller } from "../core/caller.ts";
import { addPrivateMembers, blankInstance, privateFieldsOf } from "../core/insides.ts";
import { analyse, sourceIdOf } from "./analysis.ts";
import { Gap, isGap } from "./gaps.ts";
import { valueAt } from "./modules.ts";
import { isObject, registerModule } from "./origins.ts";
import { NO_LUGGAGE, put, sourceOf, type Callable, type FunctionRecipe, type Homes } from "./parcel.ts";
import type { MadeRecipe, ObjectRecipe, Origin, Parcel, Property, Recipe, Sender } from "./parcel.ts";
import { builderFor, type FunctionBuilder } from "./rebuild-function.ts";
import { findErrorClass, restoreFrames } from "./returned-error.ts";
import { classesOf, fieldAccessOf, stateOf } from "./state.ts";
import { rowsOf } from "./table.ts";

/** What recipes may refer to. */
export interface Supplies {
  sender?: Sender | undefined;
  extras?: object[];
  /** The members of each cargo, by its id. */
  cargo?: ReadonlyMap<string, unknown[]>;
}

/** The functions that the fields of each instance with private members were born with. */
const bornWith = new WeakMap<object, Callable[]>();

/**
 * Rebuilds the value of a parcel, which it uses up. Most things can be made empty first and filled in later, which
 * takes care of cycles. But a class needs its base when it is defined, a bound function its target, and so on. Those
 * are made as their parts come.
 */
export class Assembly {
  readonly homes: Homes = new Map();
  /** Those of each rebuilt function. */
  readonly variables = new Map<unknown, Record<string, unknown>>();
  /** What it has not made, but found on this thread. */
  readonly found = new Set<unknown>();
  readonly #parcel: Parcel;
  readonly #supplies: Supplies;
  readonly #values = new Map<number, unknown>();
  readonly #builders = new Map<number, FunctionBuilder>();
  #emptySlots: Parcel["slots"];

  constructor(parcel: Parcel, supplies: Supplies) {
    this.#parcel = parcel;
    this.#supplies = supplies;
    this.#emptySlots = parcel.slots;
  }

  /** The values of its recipes. */
  get made(): Set<unknown> {
    return new Set(this.#values.values());
  }

  run(): unknown {
    const { recipes, root, table } = this.#parcel;
    const waiting = new Map<number, Recipe>();
    recipes.forEach((recipe, index) => {
      if (recipe.kind === "function") this.#builders.set(index, builderFor(recipe));
      if (isClass(recipe) || ("parts" in recipe && recipe.parts)) waiting.set(index, recipe);
      else this.#values.set(index, this.#create(recipe, index));
    });
    while (waiting.size > 0) {
      this.#fillSlots();
      const next = this.#nextOf(waiting);
      // Code runs as these are made, and may read anything.
      if (next.some(([, recipe]) => recipe.kind === "made" || (isClass(recipe) && recipe.luggage?.eager.length)))
        this.#fillValues();
      for (const [index, recipe] of next) {
        waiting.delete(index);
        this.#values.set(index, this.#create(recipe, index));
      }
    }
    this.#fillSlots();
    this.#fillValues();
    recipes.forEach((recipe, index) => {
      if (recipe.kind === "object" && recipe.error) this.#finishError(this.#values.get(index) as Error, recipe);
    });
    return table ? withRows(root.value as unknown[], rowsOf(table)) : root.value;
  }

  /** All that are ready but classes, or else one class. */
  #nextOf(waiting: Map<number, Recipe>): [number, Recipe][] {
    const lacking = new Set(this.#emptySlots.map(([holder]) => holder));
    const hasParts = (recipe: Recipe): boolean => "parts" in recipe && !lacking.has(recipe.parts!);
    const ready = [...waiting].filter(([, recipe]) => hasParts(recipe));
    if (ready.length > 0) return ready;
    const classes = [...waiting].filter((entry): entry is [number, FunctionRecipe] => isClass(entry[1]));
    if (classes.length === 0) throw new TypeError("A value cannot be rebuilt, since it is made from itself");
    // Last first: what a class uses was packed after it.
    return [classes.findLast(([, recipe]) => this.#isReady(recipe)) ?? classes[0]!];
  }

  #isReady({ luggage: { variables, eager } = NO_LUGGAGE }: FunctionRecipe): boolean {
    return !this.#emptySlots.some(([holder, key]) => holder === variables && eager.includes(key as string));
  }

  #create(recipe: Recipe, index: number): unknown {
    switch (recipe.kind) {
      case "function": {
        const fn = this.#builders.get(index)!.create();
        this.homes.set(fn, recipe.home);
        if (recipe.luggage) this.variables.set(fn, recipe.luggage.variables);
        return fn;
      }
      case "object":
        return recipe.privates ? objectWithPrivates(recipe) : emptyObject(recipe);
      case "made":
        return make(recipe);
      case "construct":
        return Reflect.construct(globalThis[recipe.of], recipe.args);
      case "symbol":
        return recipe.wellKnown ? Reflect.get(Symbol, recipe.key) : Symbol.for(recipe.key);
      case "cargo":
        return this.#supplies.cargo?.get(recipe.id)?.[recipe.member];
      case "extra":
        return this.#supplies.extras?.[recipe.index];
      case "gap":
        return new Gap(recipe);
      case "home":
        return this.#supplies.sender?.originals[recipe.home];
      case "origin":
      case "caller": {
        const value = recipe.kind === "origin" ? adopt(recipe.origin) : Caller.withId(recipe.id);
        this.found.add(value);
        return value;
      }
    }
  }

  #fillSlots(): void {
    this.#emptySlots = this.#emptySlots.filter(([holder, key, index]) => {
      if (this.#values.has(index)) put(holder, key, this.#values.get(index));
      return !this.#values.has(index);
    });
    for (const builder of this.#builders.values()) builder.bind();
  }

  /** Puts all that exists so far into the objects and functions. Doing so again does no harm. */
  #fillValues(): void {
    for (const [index, value] of this.#values) {
      const recipe = this.#parcel.recipes[index];
      if (recipe?.kind === "object") fillObject(value as object, recipe);
      if (recipe?.kind !== "function" || !recipe.luggage) continue;
      define(value as Callable, recipe.luggage.properties);
      define((value as Callable).prototype as object, recipe.luggage.prototypeProperties);
      writePrivates(value as Callable, recipe.luggage.privates);
    }
  }

  #finishError(error: Error, recipe: ObjectRecipe): void {
    const { sender } = this.#supplies;
    const of = sender && findErrorClass(recipe, sender);
    if (of) Object.setPrototypeOf(error, of.prototype as object);
    const name = recipe.error?.name;
    if (error.name !== name) define(error, [{ key: "name", value: name, enumerable: false }]);
    if (sender && typeof error.stack === "string") error.stack = restoreFrames(error.stack, sender);
  }
}

/** The value of an origin, which can then go on to a third thread, or back, the same way. */
function adopt(origin: Origin): unknown {
  const value = valueAt(origin);
  if (origin.from === "import" && (typeof value === "function" || origin.path.length === 0))
    registerModule(value, origin);
  return value;
}

function withRows([array, ...others]: unknown[], rows: object[]): unknown[] {
  return [Object.assign(rows, array) as unknown].concat(rows, others);
}

function isClass(recipe: Recipe): recipe is FunctionRecipe {
  return recipe.kind === "function" && recipe.form === "class";
}

function make({ how, parts: [subject, ...rest] }: MadeRecipe): unknown {
  if (how === "new") return Reflect.construct(subject as Callable, rest);
  const [key, ...args] = rest as [string, ...unknown[]];
  if (how === "field")
    return bornWith.get(subject as object)?.find((fn) => sourceIdOf(analyse(sourceOf(fn)).source) === key);
  if (how === "method")
    return Reflect.get(args[0] ? (subject as object) : ((subject as Callable).prototype as object), key);
  return Reflect.apply(Reflect.get(subject as object, key) as Callable, subject, args);
}

/** Only a class can give an object its private members. */
function objectWithPrivates(recipe: ObjectRecipe): object {
  const nearest = recipe.parts![0] as Callable;
  const classes = classesOf(Object.create(nearest.prototype as object) as object).toReversed();
  const isBase = (of: Callable): boolean => Object.getPrototypeOf(of) === Function.prototype;
  const [base] = classes;
  const isMadeByBase = base !== undefined && isBase(base) && privateFieldsOf(base) !== undefined;
  const object = isMadeByBase ? blankInstance(base, nearest) : (emptyObject(recipe) as object);
  for (const of of classes.slice(Number(isMadeByBase))) if (privateFieldsOf(of)) addPrivateMembers(object, of);
  Object.setPrototypeOf(object, nearest.prototype as object);
  const functions = stateOf(object, () => []).filter((value) => typeof value === "function");
  if (functions.length > 0) bornWith.set(object, functions);
  return object;
}

function writePrivates(holder: object, privates: unknown[][] | undefined): void {
  if (privates) fieldAccessOf(holder).forEach((write, level) => write(holder, privates[level]));
}

function emptyObject({ base, core, parts }: ObjectRecipe): unknown {
  if (base === "clone") return parts?.[1] ?? core;
  if (base === "map") return new Map();
  if (base === "set") return new Set();
  return base === "error" ? new Error() : base === "array" ? [] : {};
}

function fillObject(object: object, { base, of, entries, properties, privates }: ObjectRecipe): void {
  if (of === null || isObject(of)) Object.setPrototypeOf(object, of && ((of as Callable).prototype as object));
  if (base === "set") {
    Set.prototype.clear.call(object);
    for (const entry of entries) Set.prototype.add.call(object, entry);
  } else if (base === "map") {
    Map.prototype.clear.call(object);
    for (let i = 0; i < entries.length; i += 2) Map.prototype.set.call(object, entries[i], entries[i + 1]);
  }
  define(object, properties);
  writePrivates(object, privates);
}

function define(object: object, properties: Property[]): void {
  for (const { key, enumerable, ...given } of properties) {
    const gap = [given.get, given.set].find(isGap);
    const parts = gap ? { value: gap } : given;
    // An array's length and an expression's lastIndex exist already, and cannot be redefined.
    const isFixed = Object.getOwnPropertyDescriptor(object, key as PropertyKey)?.configurable === false;
    const flags = { enumerable, configurable: true, ...("value" in parts && { writable: true }) };
    Object.defineProperty(object, key as PropertyKey, { ...(parts as PropertyDescriptor), ...(!isFixed && flags) });
  }
}
