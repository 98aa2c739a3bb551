import { BoundedMap, RUNTIME, part } from "../../../scheduler/basics.ts";
import { host, originalOf, sourceOf, units } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

const written = part(() => import("../../compiler/written.ts"));
const plainSources = new BoundedMap<string, string>(500);

function plainSourceOf(fn: () => unknown, source: string): string {
  const { unitOf, withImportKeywords } = units.load();
  const unit = unitOf(fn);
  return (unit && written.load().findPlainSource(unit, withImportKeywords(source))) ?? source;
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
      return source.includes(RUNTIME) ? plainSources.obtain(source, () => plainSourceOf(fn, source)) : source;
    },
  };
  const native = Reflect.get(Function.prototype, "toString");
  replace([Function.prototype], "toString", Reflect.get(methods, "toString"));
}
