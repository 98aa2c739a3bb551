import { inspect, types } from "node:util";
import type { DisplayContent, MimeBundle } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { report } from "../../../scheduler/embedding.ts";
import { describe, typeName } from "../output/describe.ts";
import { bytesOf, checkedBundle, imageBundle, svgBundle } from "./bundles.ts";
import { isPlotlyFigure, isVegaSpec, plotlyBundle, vegaBundle } from "./charts.ts";
import { displaySymbol } from "./html.ts";
import { bundleOfMethods, customTextOf } from "./mime-methods.ts";
import { excerptOf, renderTable } from "./table.ts";
import { cellOf } from "./tables/cells.ts";
import { fromArray, fromLibrary, isList, isRecord } from "./tables/sources.ts";

const elements = part(() => import("./jsx-display.ts"));

type Shape = Record<PropertyKey, unknown>;
type Recogniser = (value: Shape) => MimeBundle | undefined;

function isNumbers(row: unknown): boolean {
  return isList(row) && row.length > 0 && (!Array.isArray(row) || row.every((item) => typeof item === "number"));
}

function asRecords(value: Shape): MimeBundle | undefined {
  const first: unknown = Array.isArray(value) ? value[0] : undefined;
  const isMatrix = isNumbers(first) && !types.isUint8Array(first);
  if (!Array.isArray(value) || !(isMatrix || isRecord(first))) return undefined;
  const excerpt = excerptOf(fromArray(value));
  const fits = (item: unknown): boolean =>
    isMatrix ? isNumbers(item) : isRecord(item) && !(displaySymbol in item) && !cellOf(item);
  if (!excerpt.rows.every((row) => !row || fits(value[row.index])) || excerpt.columns.length === 0) return undefined;
  // A short array reads best as it would in Node. A long one must not be read beyond the rows that are shown.
  const readsAsInNode =
    isMatrix || (!excerpt.rows.includes(undefined) && !excerpt.rows.some((row) => hasCells(row!.record)));
  return { ...renderTable(excerpt), ...(readsAsInNode && { "text/plain": describe(value) }) };
}

/** Node would show the insides of DuckDB's dates and decimals. */
function hasCells(record: object): boolean {
  return Object.values(record).some((each: unknown) => /^DuckDB\w+Value$/.test(typeName(each)));
}

function asBytes(value: Shape): MimeBundle | undefined {
  return types.isUint8Array(value) || types.isArrayBuffer(value) ? imageBundle(bytesOf(value)!) : undefined;
}

function asChart(value: Shape): MimeBundle | undefined {
  if (isVegaSpec(value)) return vegaBundle(value);
  if (isPlotlyFigure(value)) return plotlyBundle(value);
  // A chart of ECharts that was made for the server.
  const { renderToSVGString: render } = value;
  return typeof render === "function" ? svgBundle(String(render.call(value))) : undefined;
}

function asCanvas(value: Shape): MimeBundle | undefined {
  if (typeof value.toDataURL !== "function" || typeof value.width !== "number") return undefined;
  const [, mime, data] = /^data:(image\/\w+);base64,(.*)$/s.exec(String((value.toDataURL as () => unknown)())) ?? [];
  return mime && data
    ? { [mime]: data, "text/plain": `[Canvas, ${value.width} × ${Number(value.height)}]` }
    : undefined;
}

function asDomNode(value: Shape): MimeBundle | undefined {
  const markup = "outerHTML" in value ? value.outerHTML : undefined;
  if (typeof markup !== "string") return undefined;
  // As HTML, a drawing takes the theme's text colour, which it cannot as an image.
  const name = /^<([\w-]+)/.exec(markup)?.[1] ?? "html";
  return { ...(name === "svg" && svgBundle(markup)), "text/html": markup, "text/plain": `[<${name}> element]` };
}

function asElement(value: Shape): MimeBundle | undefined {
  return "props" in value && "type" in value ? elements.load().elementBundle(value) : undefined;
}

function asDenoText(value: Shape): MimeBundle | undefined {
  const text = inspect.custom in value ? undefined : customTextOf(value);
  return text === undefined ? undefined : { "text/plain": text };
}

const RECOGNISERS: Recogniser[] = [
  bundleOfMethods,
  asDenoText,
  asElement,
  asRecords,
  asBytes,
  asChart,
  asCanvas,
  asDomNode,
];

/** Every bundle has text beside its richer forms. */
export function withText(data: MimeBundle, text: () => string): DisplayContent {
  return { data: "text/plain" in data ? data : { ...data, "text/plain": text() }, metadata: {} };
}

/** All the forms of a value. A promise only if the value's own display hook gives one. */
export function formatValue(value: unknown): DisplayContent | Promise<DisplayContent> {
  const finish = (data: MimeBundle = {}): DisplayContent => withText(data, () => describe(value));
  const fallBack = (error: unknown): DisplayContent => {
    report(error, "Warning: the value is shown as text, because displaying it failed");
    return finish();
  };
  if ((typeof value !== "object" || value === null) && typeof value !== "function") return finish();
  const shape = value as Shape;
  try {
    // A class's prototype has the methods of its instances, but not their data.
    const hasShape = types.isProxy(value) ? answersOnlyForItsKeys(shape) : !isPrototype(shape);
    // Before the hook, because Polars has one that shows neither the tail nor the shape.
    const table = hasShape ? fromLibrary(shape) : undefined;
    if (table && table.columns?.length !== 0) return finish(renderTable(excerptOf(table)));
    const hook = displaySymbol in shape ? shape[displaySymbol] : undefined;
    if (typeof hook === "function") {
      const bundle: unknown = hook.call(value);
      if (bundle instanceof Promise) return bundle.then((ready) => finish(checkedBundle(ready))).catch(fallBack);
      return finish(checkedBundle(bundle));
    }
    for (const recognise of hasShape ? RECOGNISERS : []) {
      const data = recognise(shape);
      if (data) return finish(data);
    }
    return finish();
  } catch (error) {
    return fallBack(error);
  }
}

/** A mock or an RPC stub answers to every name, and would seem to have every shape. */
function answersOnlyForItsKeys(proxy: Shape): boolean {
  try {
    return typeof proxy.noSuchMethodAsThis !== "function";
  } catch {
    return false;
  }
}

function isPrototype(value: Shape): boolean {
  return typeof Object.getOwnPropertyDescriptor(value, "constructor")?.value === "function";
}
