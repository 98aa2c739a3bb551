import { Script } from "node:vm";
import { BoundedMap } from "../core/bounded-map.ts";
import { RUNTIME, UNIT_NAME } from "../core/compiled-code.ts";
import { installRuntime, runtime } from "../core/runtime.ts";
import { importerFor } from "./modules.ts";
import { ORIGINS_NAME } from "./import-names.ts";
import { NO_LUGGAGE, type Callable, type FunctionRecipe } from "./parcel.ts";

/** The script of a rebuilt function is named after its source, which begins on this line. */
export const SCRIPT_PREFIX = "travelled:";
export const FIRST_SOURCE_LINE = 2;

type Factory = (
  origins: object,
  getUnit: unknown,
) => [bind: (values: unknown[]) => void, create: (this: unknown) => unknown];

const factories = new BoundedMap<string, Factory>(2000);
/** Classes that capture nothing, kept so that `instanceof` holds from one call to the next. */
const classes = new BoundedMap<string, Callable>(500);

function compile({ source, sourceId, form, strict }: FunctionRecipe, names: string[]): Factory {
  const [open, close] = form === "method" ? ["({", "})"] : ["(", ")"];
  if (source.includes(RUNTIME)) {
    installRuntime();
    // With no notebook here, a cell's import() starts from the working folder.
    runtime.import ??= (specifier, options) => importerFor(undefined)(specifier, options);
  }
  const declaration = names.length > 0 ? `let ${names.join(",")};` : "";
  // V8 keeps only the variables that some closure uses, hence the use of the two parameters in the first.
  const build = (directive: string): Factory =>
    new Script(
      `(function(${ORIGINS_NAME},${UNIT_NAME}){${directive}${declaration}` +
        `return[$values=>{[${names.join(",")}]=$values;return[${ORIGINS_NAME},${UNIT_NAME}]},function(){return${open}\n${source}\n${close}}]})`,
      { filename: SCRIPT_PREFIX + sourceId },
    ).runInThisContext() as Factory;
  try {
    return build(strict ? '"use strict";' : "");
  } catch {
    return build("");
  }
}

/** A function in the making. Its variables are bound apart from its creation, since they may lead back to it. */
export interface FunctionBuilder {
  bind(): void;
  create(): Callable;
}

export function builderFor(recipe: FunctionRecipe): FunctionBuilder {
  const { sourceId, strict, form, identity, name, unit } = recipe;
  const { variables, origins } = recipe.luggage ?? NO_LUGGAGE;
  const names = Object.keys(variables);
  const factory = factories.obtain(`${sourceId} ${strict} ${names.join()}`, () => compile(recipe, names));
  const [bind, evaluate] = factory(origins, unit && (() => unit));
  const create = (): Callable => {
    let fn = evaluate.call(recipe.parts?.[0]) as Callable;
    if (form === "method") {
      const member = Object.getOwnPropertyDescriptor(fn, Reflect.ownKeys(fn)[0]!)!;
      fn = (member.value ?? Reflect.get(member, "get") ?? Reflect.get(member, "set")) as Callable;
    }
    if (fn.name !== name && typeof fn.name === "string") Object.defineProperty(fn, "name", { value: name });
    return fn;
  };
  return {
    bind: () => bind(Object.values(variables)),
    create: () => (identity === undefined ? create() : classes.obtain(identity, create)),
  };
}
