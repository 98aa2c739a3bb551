import { RUNTIME, part } from "../../../scheduler/basics.ts";
import { host, originalOf, sourceOf, units } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

const written = part(() => import("../../compiler/written.ts"));
/** Not by source, since cells that differ in spacing or types compile to the same. */
const plainSources = new WeakMap<object, string>();

function plainSourceOf(fn: () => unknown, source: string): string {
  if (!plainSources.has(fn)) {
    const { findUnit, withImportKeywords } = units.load();
    const unit = findUnit(fn);
    plainSources.set(fn, (unit && written.load().findPlainSource(unit, withImportKeywords(source))) ?? source);
  }
  return plainSources.get(fn)!;
}

/**
 * Gives the way back from compiled functions: to cache keys, and to `toString`. Libraries send a function's source to a
 * browser or a worker, or parse it, and there the kernel's additions would fail.
 */
export function hideCompiledSource(): void {
  host.findWritten = (unit, source) => written.load().findWritten(unit, source);
  const methods = {
    toString(this: () => unknown): string {
      const fn = originalOf(this);
      const source = sourceOf(fn === Reflect.get(methods, "toString") ? native : fn);
      // A class with no methods has no tick to tell it by.
      return source.includes(RUNTIME) || source.startsWith("class") ? plainSourceOf(fn, source) : source;
    },
  };
  const native = Reflect.get(Function.prototype, "toString");
  replace([Function.prototype], "toString", Reflect.get(methods, "toString"));
}
