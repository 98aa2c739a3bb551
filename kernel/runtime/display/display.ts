import { publish } from "../output/publish.ts";
import { attached } from "../thread/current.ts";
import type { ImageOptions } from "./converters.ts";
import { DisplayHandle, type Form } from "./handle.ts";
import type { Html } from "./html.ts";
import type { TableOptions } from "./table.ts";

export interface Display {
  /** Shows a value in the richest form it has. */
  (value: unknown): DisplayHandle;
  /** Shows markup as it is. Build it with the `html` tag if it holds data. */
  html(markup: string | Html): DisplayHandle<string | Html>;
  markdown(text: string): DisplayHandle<string>;
  latex(formula: string): DisplayHandle<string>;
  svg(markup: string | Html): DisplayHandle<string | Html>;
  /** Shows a PNG, JPEG, GIF, WebP or SVG, given as bytes or as a file. */
  image(
    image: Uint8Array | ArrayBuffer | string | URL,
    options?: ImageOptions,
  ): DisplayHandle<Uint8Array | ArrayBuffer | string | URL>;
  /** Shows data as a tree that folds. */
  json(value: unknown): DisplayHandle;
  /** Shows an array, a matrix, a data frame, or the result of a query. */
  table(rows: object, options?: TableOptions): DisplayHandle<object>;
  /** Its data may be anything that `table` shows. */
  vegaLite(spec: object): DisplayHandle<object>;
  vega(spec: object): DisplayHandle<object>;
  /** Shows `{ data, layout }`. JupyterLab needs Plotly's extension for it. */
  plotly(figure: object): DisplayHandle<object>;
  /** Shows a MIME bundle, such as `{ "text/html": "<b>hi</b>" }`. */
  raw(bundle: Record<string, unknown>, metadata?: object): DisplayHandle<Record<string, unknown>>;
  /** Clears the cell's output. With `wait`, not until there is new output, which avoids flicker. */
  clear(options?: { wait?: boolean }): void;
}

function shower(form: Form) {
  return (value: unknown, options?: object): DisplayHandle =>
    new DisplayHandle(form, options).send("display_data", value);
}

const showValue = shower("value");

export const display: Display = Object.assign((value: unknown) => showValue(value), {
  html: shower("html"),
  markdown: shower("markdown"),
  latex: shower("latex"),
  svg: shower("svg"),
  image: shower("image"),
  json: shower("json"),
  table: shower("table"),
  vegaLite: shower("vegaLite"),
  vega: shower("vega"),
  plotly: shower("plotly"),
  raw: shower("raw"),
  clear({ wait = false } = {}): void {
    if (attached()) publish("clear_output", { wait });
  },
});
