import { Caller } from "../core/caller.ts";
import { prepareOrigin, valueAt } from "./modules.ts";
import { isObject, registerModule } from "./origins.ts";
import { NO_LUGGAGE, put, type Callable, type FunctionRecipe, type Homes, type ObjectRecipe } from "./parcel.ts";
import type { Origin, Parcel, Property, Recipe, Sender } from "./parcel.ts";
import { builderFor, type FunctionBuilder } from "./rebuild-function.ts";
import { findErrorClass, restoreFrames } from "./returned-error.ts";

export interface Unpacked {
  value: unknown;
  homes: Homes;
}

/** Rebuilds the value of a parcel, which it uses up. Gives a promise only if a module has to be imported first. */
export function unpack(parcel: Parcel, sender?: Sender): Unpacked | Promise<Unpacked> {
  const imports = parcel.recipes.flatMap((recipe) => (recipe.kind === "origin" && prepareOrigin(recipe.origin)) || []);
  const build = (): Unpacked => new Assembly(parcel, sender).run();
  return imports.length > 0 ? Promise.all(imports).then(build) : build();
}

/**
 * Everything but classes can be made empty first and filled in later, which takes care of cycles. A class needs its
 * base and static values when it is defined, so classes are made one by one, with all the rest filled in between.
 */
class Assembly {
  readonly #parcel: Parcel;
  readonly #sender: Sender | undefined;
  readonly #values = new Map<number, unknown>();
  readonly #builders = new Map<number, FunctionBuilder>();
  readonly #homes: Homes = new Map();
  #emptySlots: Parcel["slots"];

  constructor(parcel: Parcel, sender: Sender | undefined) {
    this.#parcel = parcel;
    this.#sender = sender;
    this.#emptySlots = parcel.slots;
  }

  run(): Unpacked {
    const { recipes, root } = this.#parcel;
    const classes = new Map<number, FunctionRecipe>();
    recipes.forEach((recipe, index) => {
      if (recipe.kind === "function") this.#builders.set(index, builderFor(recipe));
      if (recipe.kind === "function" && recipe.form === "class") classes.set(index, recipe);
      else this.#values.set(index, this.#create(recipe, index));
    });
    while (classes.size > 0) {
      this.#fill();
      // Last first: what a class uses was packed after it.
      const [index, recipe] = [...classes].findLast(([, candidate]) => this.#isReady(candidate)) ?? [...classes][0]!;
      classes.delete(index);
      this.#values.set(index, this.#create(recipe, index));
    }
    this.#fill();
    recipes.forEach((recipe, index) => {
      if (recipe.kind === "object" && recipe.error) this.#finishError(this.#values.get(index) as Error, recipe);
    });
    return { value: root.value, homes: this.#homes };
  }

  #isReady({ luggage: { variables, eager } = NO_LUGGAGE }: FunctionRecipe): boolean {
    return !this.#emptySlots.some(([holder, key]) => holder === variables && eager.includes(key as string));
  }

  #create(recipe: Recipe, index: number): unknown {
    switch (recipe.kind) {
      case "function": {
        const fn = this.#builders.get(index)!.create();
        this.#homes.set(fn, recipe.home);
        return fn;
      }
      case "object":
        return emptyObject(recipe);
      case "origin":
        return adopt(recipe.origin);
      case "home":
        return this.#sender?.originals[recipe.home];
      case "construct":
        return Reflect.construct(globalThis[recipe.of], recipe.args);
      case "symbol":
        return recipe.wellKnown ? Reflect.get(Symbol, recipe.key) : Symbol.for(recipe.key);
      case "caller":
        return Caller.withId(recipe.id);
    }
  }

  /** Puts all that exists so far where it belongs. Doing so again does no harm. */
  #fill(): void {
    this.#emptySlots = this.#emptySlots.filter(([holder, key, index]) => {
      if (this.#values.has(index)) put(holder, key, this.#values.get(index));
      return !this.#values.has(index);
    });
    for (const builder of this.#builders.values()) builder.bind();
    for (const [index, value] of this.#values) {
      const recipe = this.#parcel.recipes[index];
      if (recipe?.kind === "object") fillObject(value as object, recipe);
      if (recipe?.kind !== "function" || !recipe.luggage) continue;
      define(value as Callable, recipe.luggage.properties);
      define((value as Callable).prototype as object, recipe.luggage.prototypeProperties);
    }
  }

  #finishError(error: Error, recipe: ObjectRecipe): void {
    const sender = this.#sender;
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

function emptyObject({ base, core }: ObjectRecipe): unknown {
  if (base === "clone") return core;
  if (base === "map") return new Map();
  if (base === "set") return new Set();
  return base === "error" ? new Error() : base === "array" ? [] : {};
}

function fillObject(object: object, { base, of, entries, properties }: ObjectRecipe): void {
  if (of === null || isObject(of)) Object.setPrototypeOf(object, of && ((of as Callable).prototype as object));
  if (base === "set") {
    Set.prototype.clear.call(object);
    for (const entry of entries) Set.prototype.add.call(object, entry);
  } else if (base === "map") {
    Map.prototype.clear.call(object);
    for (let i = 0; i < entries.length; i += 2) Map.prototype.set.call(object, entries[i], entries[i + 1]);
  }
  define(object, properties);
}

function define(object: object, properties: Property[]): void {
  for (const { key, enumerable, ...parts } of properties) {
    // An array's length and an expression's lastIndex exist already, and cannot be redefined.
    const isFixed = Object.getOwnPropertyDescriptor(object, key as PropertyKey)?.configurable === false;
    const flags = { enumerable, configurable: true, ...("value" in parts && { writable: true }) };
    Object.defineProperty(object, key as PropertyKey, { ...(parts as PropertyDescriptor), ...(!isFixed && flags) });
  }
}
