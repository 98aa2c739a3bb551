import { BoundedMap } from "../core/bounded-map.ts";
import { UNIT_NAME, type SourceUnit } from "../core/compiled-code.ts";
import { host } from "../core/host.ts";
import { analyse } from "./analysis.ts";
import { capturesOf, type Capture } from "./captures.ts";
import { scopesOf } from "./closure.ts";
import { sourceOf, type Callable } from "./parcel.ts";

export { analyse, parseFunction, withImportKeywords } from "./analysis.ts";
export { scopesOf, urlOf } from "./closure.ts";

/** By a function's source: any unit that was compiled to that will do, and asking the inspector takes long. */
const bySource = new BoundedMap<string, SourceUnit | undefined>(500);
/** So that the functions of one unit share one copy of it. */
const byGetter = new WeakMap<object, SourceUnit>();

/** The very one that `fn` was compiled from, which is slow to find. */
export function findUnit(fn: Callable): SourceUnit | undefined {
  const scope = scopesOf(fn).find(({ object }) => Object.hasOwn(object, UNIT_NAME));
  const getter = scope?.object[UNIT_NAME] as (() => SourceUnit) | undefined;
  if (!getter) return undefined;
  if (!byGetter.has(getter)) byGetter.set(getter, getter());
  return byGetter.get(getter);
}

/** The cell or file that the host compiled `fn` from. Undefined if it runs as it was written. */
export function unitOf(fn: Callable): SourceUnit | undefined {
  return host.findWritten && bySource.obtain(sourceOf(fn), () => findUnit(fn));
}

export function variablesOf(fn: Callable): Capture[] {
  return capturesOf(fn, analyse(sourceOf(fn)), "");
}
