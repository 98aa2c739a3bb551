import { readFileSync } from "node:fs";
import type { DisplayContent, JsonObject, MimeBundle } from "../../../protocol/messages.ts";
import { checkCount, checkOptions, invalid } from "../../../scheduler/basics.ts";
import { describe } from "../output/describe.ts";
import { bytesOf, checkedBundle, imageBundle, svgBundle, toJson } from "./bundles.ts";
import { plotlyBundle, vegaBundle } from "./charts.ts";
import { formatValue, withText } from "./format.ts";
import { Html } from "./html.ts";
import { excerptOf, renderTable, type TableOptions } from "./table.ts";
import { fromArray, fromLibrary } from "./tables/sources.ts";

export interface ImageOptions {
  /** In pixels. */
  width?: number;
  height?: number;
}

function textOf(what: string, value: unknown): string {
  if (typeof value === "string" || value instanceof Html) return value.toString();
  throw invalid(what, "a string", value);
}

function markup(what: string, mime: string) {
  return (value: unknown): DisplayContent => withText({ [mime]: textOf(what, value) }, () => textOf(what, value));
}

function plainly(data: MimeBundle, metadata: JsonObject = {}): DisplayContent {
  return { ...withText(data, () => `[${Object.keys(data).join(", ")}]`), metadata };
}

function image(value: unknown, options: ImageOptions = {}): DisplayContent {
  const bytes = typeof value === "string" || value instanceof URL ? readFileSync(value) : bytesOf(value);
  if (!bytes) throw invalid("An image", "bytes or the path of a file", value);
  const data =
    imageBundle(bytes) ?? (bytes.subarray(0, 1000).includes("<svg") ? svgBundle(bytes.toString()) : undefined);
  if (!data) throw new TypeError("The image is not a PNG, JPEG, GIF, WebP or SVG");
  return plainly(data, { [Object.keys(data)[0]!]: toJson(options) });
}

function table(value: unknown, options: TableOptions = {}): DisplayContent {
  checkOptions("display.table", options, ["maxRows", "columns"]);
  if (options.maxRows !== undefined) checkCount("maxRows", options.maxRows, 1);
  const source = Array.isArray(value) ? fromArray(value) : fromLibrary(Object(value) as object);
  if (!source)
    throw invalid("A table", "an array, a matrix, a data frame, or a result of DuckDB or pg that has been read", value);
  return plainly(renderTable(excerptOf(source, options)));
}

function chart(what: string, bundleOf: (spec: object) => MimeBundle) {
  return (value: unknown): DisplayContent => {
    if (typeof value !== "object" || value === null) throw invalid(what, "an object", value);
    return plainly(bundleOf(value));
  };
}

/** How each form of `display` turns its argument into a message. @internal */
export const converters = {
  value: formatValue,
  html: markup("HTML", "text/html"),
  markdown: markup("Markdown", "text/markdown"),
  latex(value: unknown): DisplayContent {
    const text = textOf("LaTeX", value);
    // Front ends typeset only what stands between delimiters.
    return withText({ "text/latex": /\$|\\[[(]|\\begin\{/.test(text) ? text : `$$${text}$$` }, () => text);
  },
  svg: (value: unknown) => plainly(svgBundle(textOf("An SVG", value))),
  image,
  json: (value: unknown) => withText({ "application/json": toJson(value) }, () => describe(value)),
  table,
  vegaLite: chart("A Vega-Lite spec", (spec) => vegaBundle(spec)),
  vega: chart("A Vega spec", (spec) => vegaBundle(spec, true)),
  plotly: chart("A Plotly figure", plotlyBundle),
  raw: (value: unknown, metadata: object = {}) => plainly(checkedBundle(value), toJson(metadata) as JsonObject),
};
