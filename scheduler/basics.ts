// Small tools for any thread of a host. Loading them starts no scheduler.

export { createAlarm, ownAlarm, ring, type Alarm } from "./core/alarm.ts";
export { checkCount, checkFunction, checkOptions, invalid } from "./core/arguments.ts";
export { BoundedMap } from "./core/bounded-map.ts";
export {
  EXPORTS_NAME,
  GUARDED_MARK,
  INSIDES,
  RUNTIME,
  SETTER_NAME,
  TICK,
  UNIT_NAME,
  type CallUse,
  type GeneratorKind,
  type SourceUnit,
  type WrittenFunction,
} from "./core/compiled-code.ts";
export { adviceForBinary, nativePackage } from "./core/native-packages.ts";
export { splitAtPackage } from "./core/package-path.ts";
export { buildFolder, lazyPackage, load, part, type Part } from "./core/parts.ts";
export { LOOPS_NEED_FLAG } from "./core/stoppable-loops.ts";
export { after, atMost, CLEAN_UP_MS, clearImmediate, clearTimeout, setImmediate, setTimeout } from "./core/timers.ts";
