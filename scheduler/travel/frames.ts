import { types } from "node:util";
import { fileURLToPath } from "node:url";
import { splitAtPackage } from "../core/package-path.ts";
import { load } from "../core/parts.ts";
import { urlOf } from "./closure.ts";
import type { Callable, Origin } from "./parcel.ts";

// Data frames keep their columns in native memory or behind proxies, where no copy reaches. They travel in Arrow's IPC
// format, written and read by their own package.

/** How a frame is made again: `reader(bytes)` of its package, and then perhaps a method that picks the one column. */
export interface Frame {
  module: Origin;
  reader: string;
  bytes: Uint8Array;
  pick?: [method: string, argument: unknown];
}

interface PolarsFrame {
  columns: string[];
  writeIPC(): Uint8Array;
}

interface Arrow {
  Table: new (columns: object) => object;
  tableToIPC(table: object): Uint8Array;
}

const modules = new WeakMap<object, Origin | undefined>();
const latest = new WeakMap<object, Frame>();

/** The module `entry` of the package in which `fn` is written, if that is the package `name`. */
function moduleAround(key: object, fn: Callable, name: string, entry: (file: string) => string): Origin | undefined {
  if (!modules.has(key)) {
    const url = urlOf(fn);
    const file = url.startsWith("file:") ? fileURLToPath(url) : url;
    const found = splitAtPackage(file);
    const specifier = found?.name === name && found.folder + entry(file);
    modules.set(key, specifier ? { from: "require", specifier, path: [] } : undefined);
  }
  return modules.get(key);
}

function polarsFrame(value: object): Frame | undefined {
  const { _df: frame, _s: series } = value as { _df?: object; _s?: object };
  const native = Object(frame ?? series) as object;
  if (!/^Js(DataFrame|Series)$/.test(native.constructor.name)) return undefined;
  const whole = frame ? (value as PolarsFrame) : (value as { toFrame(): PolarsFrame }).toFrame();
  const module = moduleAround(native.constructor, Reflect.get(whole, "writeIPC"), "nodejs-polars", () => "");
  const pick: Frame["pick"] = ["getColumn", whole.columns[0]];
  return module && { module, reader: "readIPC", bytes: whole.writeIPC(), ...(series && !frame && { pick }) };
}

function arrowFrame(value: object, of: Callable): Frame | undefined {
  // The package comes in two forms, whose classes are not the same.
  const module = moduleAround(of, of, "apache-arrow", (file) => `/Arrow.node.${file.endsWith(".mjs") ? "mjs" : "js"}`);
  if (!module) return undefined;
  const arrow = load(module.specifier) as Arrow;
  const isColumn = of.name === "Vector";
  const bytes = arrow.tableToIPC(isColumn ? new arrow.Table({ column: value }) : value);
  return { module, reader: "tableFromIPC", bytes, ...(isColumn && { pick: ["getChildAt", 0] }) };
}

/** Undefined for any other value. While a frame is unchanged it gives the same bytes, which then travel only once. */
export function frameOf(value: object): Frame | undefined {
  const isProxy = types.isProxy(value);
  const prototype = isProxy ? null : (Object.getPrototypeOf(value) as object | null);
  const of: unknown = prototype && Reflect.get(prototype, "constructor");
  const mayBeArrow = typeof of === "function" && (of.name === "Table" || of.name === "Vector");
  const frame = isProxy ? polarsFrame(value) : mayBeArrow ? arrowFrame(value, of) : undefined;
  if (!frame) return undefined;
  const before = latest.get(value);
  if (before && Buffer.compare(before.bytes, frame.bytes) === 0) return before;
  // A copy with a buffer of its own. Polars reads only a Buffer.
  latest.set(value, { ...frame, bytes: Buffer.from(new Uint8Array(frame.bytes).buffer) });
  return latest.get(value);
}

export function encodedOf(value: object): Uint8Array | undefined {
  return frameOf(value)?.bytes;
}
