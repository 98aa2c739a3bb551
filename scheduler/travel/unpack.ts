import { Assembly } from "./assembly.ts";
import { prepareOrigins } from "./modules.ts";
import { originsOf } from "./hold.ts";
import type { Origin, Parcel, Sender } from "./parcel.ts";
import { relocate } from "./relocate.ts";

/** Runs `next` at once, unless a module has to be imported first. */
export function afterImports<T>(
  origins: Origin[],
  from: string | undefined,
  next: () => T | Promise<T>,
): T | Promise<T> {
  if (from !== undefined) relocate(origins, from);
  const importing = prepareOrigins(origins);
  return importing ? importing.then(next) : next();
}

/** Rebuilds a result, or the arguments of a service. Boxed, to tell it from a promise of it. */
export function unpack(parcel: Parcel, sender?: Sender): { value: unknown } | Promise<{ value: unknown }> {
  return afterImports(originsOf(parcel), parcel.from, () => ({ value: new Assembly(parcel, { sender }).run() }));
}
