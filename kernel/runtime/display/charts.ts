import type { Json, MimeBundle } from "../../../protocol/messages.ts";
import { invalid } from "../../../scheduler/basics.ts";
import { chartJson, usesOfFields, type FieldUses, type Rules } from "./chart-data.ts";
import { fromLibrary, isList, isRecord } from "./tables/sources.ts";

/** JupyterLab renders version 5 of both, and nothing later. It draws a version 6 spec that uses nothing new. */
const VEGA = "application/vnd.vega.v5+json";
const VEGA_LITE = "application/vnd.vegalite.v5+json";
/** A chart's data goes into the notebook's file. */
const LARGE_BYTES = 2_000_000;

const TRACE_TYPES =
  /^(scatter(3d|gl|geo|map|mapbox|polar|polargl|ternary|carpet|smith)?|bar(polar)?|box|violin|histogram(2d(contour)?)?|heatmap|contour|surface|mesh3d|pie|sunburst|treemap|icicle|funnel(area)?|waterfall|candlestick|ohlc|choropleth(map|mapbox)?|densitymap(box)?|sankey|indicator|parcoords|parcats|splom|cone|streamtube|volume|isosurface)$/;
const TRACE_DATA = ["x", "y", "z", "r", "values", "labels", "lat", "locations", "dimensions", "node", "open", "gauge"];

function warnIfLarge(spec: Json): void {
  const { length } = JSON.stringify(spec);
  if (length <= LARGE_BYTES) return;
  console.warn(
    `Warning: this chart puts ${(length / 1e6).toFixed(1)} MB into the notebook, since it carries all its rows. ` +
      "Aggregate them first, with GROUP BY or a frame's groupBy, or take a sample, and keep only the columns that it uses.",
  );
}

export function isVegaSpec(value: Record<string, unknown>): boolean {
  const hasSchema = typeof value.$schema === "string" && /\/vega(-lite)?\//.test(value.$schema);
  const hasView =
    ("mark" in value && isRecord(value.encoding)) ||
    [value.layer, value.hconcat, value.vconcat].some(
      (views) => Array.isArray(views) && isRecord(views[0]) && "mark" in views[0],
    );
  return (
    hasSchema ||
    (hasView && typeof value.data === "object" && value.data !== null) ||
    typeof value.toSpec === "function"
  );
}

type Place = [holder: object, key: string | symbol, table: object];

/** Where a builder holds tables, but for those which it leaves alone because they are iterable. */
function* placesOfTables(holder: object, seen = new Set<unknown>()): Generator<Place> {
  for (const key of Reflect.ownKeys(holder)) {
    const value: unknown = Reflect.get(holder, key);
    if (typeof value !== "object" || value === null || seen.has(value)) continue;
    if (Symbol.iterator in value && !Array.isArray(value)) continue;
    if (fromLibrary(value)) yield [holder, key, value];
    else yield* placesOfTables(value, seen.add(value));
  }
}

/** vega-lite-api copies the fields of each object that has no `toObject`, which of a table are its insides. */
function specOf(chart: object): unknown {
  const { toSpec } = chart as { toSpec?: () => unknown };
  if (typeof toSpec !== "function") return chart;
  const places = "toObject" in chart ? [...placesOfTables(chart)] : [];
  for (const [holder, key, table] of places) {
    const values = { toObject: () => table };
    Reflect.set(holder, key, typeof key === "symbol" ? { values } : values);
  }
  try {
    return toSpec.call(chart);
  } finally {
    for (const place of places) Reflect.set(...place);
  }
}

export function vegaBundle(chart: object, isKnownAsVega = false): MimeBundle {
  const given = specOf(chart) as { $schema?: unknown };
  const isVega = isKnownAsVega || (typeof given.$schema === "string" && given.$schema.includes("/vega/"));
  let found: FieldUses | undefined;
  const uses = (): FieldUses => (found ??= usesOfFields(given));
  const spec = chartJson(given, {
    isMeasured: (field) => isVega || uses().measured.has(field),
    isLabel: (field) => !isVega && uses().labels.has(field) && !uses().timed.has(field) && !uses().measured.has(field),
    // In Vega, `data` is a list of named sets.
    placeTable: (values, key, source) =>
      key !== "data" || (isVega && !source) ? values : isVega ? [{ name: "table", values }] : { values },
  });
  warnIfLarge(spec);
  return { [isVega ? VEGA : VEGA_LITE]: spec, "text/plain": isVega ? "[Vega chart]" : "[Vega-Lite chart]" };
}

/** Strict, since `{ data: [...] }` is also what many a web service answers. */
export function isPlotlyFigure(value: Record<string, unknown>): boolean {
  if (!("data" in value) || !Array.isArray(value.data) || value.data.length === 0) return false;
  const isTrace = (trace: unknown): boolean => {
    const fields = Object(trace) as Record<string, unknown>;
    const isNamed =
      fields.type === undefined ? isRecord(value.layout) : TRACE_TYPES.test(String(fields.type as string));
    return (
      isNamed &&
      TRACE_DATA.some((key) => isList(fields[key]) || (typeof fields[key] === "object" && fields[key] !== null))
    );
  };
  return Object.keys(value).every((key) => /^(data|layout|config|frames)$/.test(key)) && value.data.every(isTrace);
}

const PLOTLY_RULES: Rules = {
  isMeasured: () => true,
  isLabel: () => true,
  // Such as the `z` of a heatmap.
  placeTable: (rows, _key, source) => (source ? rows.map((row) => Object.values(row as Record<string, Json>)) : rows),
};

export function plotlyBundle(given: object): MimeBundle {
  const figure = Array.isArray(given) ? { data: given } : given;
  if (!Array.isArray(Reflect.get(figure, "data")))
    throw invalid("A Plotly figure", "{ data: [...traces], layout }", given);
  const spec = chartJson({ layout: {}, ...figure }, PLOTLY_RULES);
  warnIfLarge(spec);
  return {
    "application/vnd.plotly.v1+json": spec,
    "text/plain": "[Plotly figure. JupyterLab shows it after: pip install plotly]",
  };
}
