import { SETTER_NAME } from "../core/compiled-code.ts";
import { locationOf, scopesOf, type ClosureScope } from "./closure.ts";
import { sourceOf, type Callable } from "./parcel.ts";

// The variables of the user's own modules, as both ends read and write them.

/** A variable of the function `holder`. With no holder it is an object or a class itself, which `scope` then is. */
export interface Place {
  holder: Callable | undefined;
  name: string;
  /** The same for all functions that share the variable. */
  scope: unknown;
}

/** The state of a class or a function. */
export interface Statics {
  fields: Record<string, unknown>;
  privates: unknown[][];
}

export function scopeKeyOf(fn: Callable, { isOutermost }: ClosureScope): unknown {
  return isOutermost ? locationOf(fn)?.scriptId : fn;
}

/** Finds the scopes of variables with their present values, asking the inspector once for each. */
export function scopeReader(): (place: Place) => ClosureScope | undefined {
  const read = new Map<unknown, ClosureScope[]>();
  return ({ holder, name, scope }) => {
    if (!holder) return undefined;
    if (!read.has(scope))
      read.set(
        scope,
        scopesOf(holder).filter((each) => scope === holder || each.isOutermost),
      );
    return read.get(scope)!.find(({ object }) => Object.hasOwn(object, name));
  };
}

export function valueIn(scope: ClosureScope | undefined, place: Place): unknown {
  return place.holder ? scope?.object[place.name] : place.scope;
}

/** Whether its file has a way to assign to the variable, which it has if any of its functions does. */
export function setterIn({ object, isOutermost }: ClosureScope, name: string): ((value: unknown) => void) | undefined {
  const set = isOutermost ? (object[SETTER_NAME] as ((name: string, value: unknown) => void) | undefined) : undefined;
  return set && sourceOf(set).includes(`case"${name}":`) ? (value) => set(name, value) : undefined;
}
