import assert from "node:assert/strict";
import { after, test } from "node:test";
import { dataKernel } from "./kernel.js";

const k = await dataKernel();
after(() => k.stop());
const VEGA_LITE = "application/vnd.vegalite.v5+json";

/** Its last form. */
async function shown(code) {
  const cell = await k.ok(code);
  assert.equal(cell.stderr, "");
  return cell.contents("update_display_data").at(-1)?.data ?? cell.bundles.at(-1);
}

const ROWS = [
  { day: "2020-01-02T00:00:00", n: 5, m: 1.5 },
  { day: null, n: null, m: null },
];
await k.ok(`const query = "from (values (date '2020-01-02', 5::bigint, 1.50), (null, null, null)) t(day, n, m)"
  const day = new Date("2020-01-02"), decimal = arrow.makeData({ type: new arrow.Decimal(2, 9, 128), length: 2, nullCount: 1, nullBitmap: Uint8Array.of(1), data: Uint32Array.of(150, 0, 0, 0, 0, 0, 0, 0) })`);

for (const [name, table] of Object.entries({
  "a result of DuckDB": "await duck.run(query)",
  "DuckDB's rows": "(await duck.runAndReadAll(query)).getRowObjects()",
  "a Polars frame":
    'pl.DataFrame({ day: [day, null], n: [5, null], m: [1.5, null] }).withColumns(pl.col("day").cast(pl.Date), pl.col("n").cast(pl.Int64))',
  "an Arrow table":
    "new arrow.Table({ day: arrow.vectorFromArray([day, null], new arrow.DateDay()), n: arrow.vectorFromArray([5n, null]), m: arrow.makeVector(decimal) })",
}))
  test(`${name} gives its rows, anywhere in a spec`, async () => {
    const bundle =
      await shown(`const table = ${table}; const view = { mark: "point", encoding: { x: { field: "day", type: "temporal" } } };
      ({ data: table, datasets: { named: table }, hconcat: [view, { ...view, data: { values: table }, transform: [{ lookup: "n", from: { data: table, key: "n", fields: ["m"] } }] }] })`);
    const {
      data,
      datasets,
      hconcat: [, inner],
    } = bundle[VEGA_LITE];
    assert.deepEqual(
      [data.values, datasets.named, inner.data.values, inner.transform[0].from.data.values],
      [ROWS, ROWS, ROWS, ROWS],
    );
    assert.ok(bundle["image/png"]);
  });

test("a big integer is a number where it is measured, and exact text elsewhere", async () => {
  const bundle = await shown(
    'display.vegaLite({ mark: "bar", data: await duck.run("select 9007199254740993 id, 9007199254740993 size"), encoding: { x: { field: "id" }, y: { field: "size", type: "quantitative" } } })',
  );
  assert.deepEqual(bundle[VEGA_LITE].data.values, [{ id: "9007199254740993", size: 2 ** 53 }]);
});

test("a day that is only a label stays as it is written", async () => {
  const bundle = await shown(
    '({ mark: "bar", data: await duck.run(query), encoding: { x: { field: "day", type: "ordinal" } } })',
  );
  assert.equal(bundle[VEGA_LITE].data.values[0].day, "2020-01-02");
  const figure = await shown(
    "display.plotly([{ y: arrow.makeVector(decimal), x: arrow.vectorFromArray([day], new arrow.DateDay()) }])",
  );
  assert.deepEqual(figure["application/vnd.plotly.v1+json"].data, [{ y: [1.5, null], x: ["2020-01-02"] }]);
});

test("vega-lite-api, Vega and Plotly take frames and their columns", async () => {
  await k.ok('import * as vl from "vega-lite-api"; const frame = pl.DataFrame({ a: [1, 2] })');
  const rows = [{ a: 1 }, { a: 2 }];
  for (const data of [
    "frame",
    "aq.table({ a: [1, 2] })",
    "arrow.tableFromArrays({ a: [1, 2] })",
    'await duck.run("select unnest([1, 2]) a")',
  ])
    assert.deepEqual(
      (await shown(`vl.markBar().data(${data}).encode(vl.x().fieldQ("a"))`))[VEGA_LITE].data.values,
      rows,
      data,
    );
  assert.deepEqual(
    (await shown('display.vega({ width: 9, height: 9, data: [{ name: "t", values: frame }] })'))[
      "application/vnd.vega.v5+json"
    ].data,
    [{ name: "t", values: rows }],
  );
  const figure = await shown('({ data: [{ type: "bar", x: frame.getColumn("a"), y: Float32Array.of(3, 4) }] })');
  assert.deepEqual(figure["application/vnd.plotly.v1+json"].data, [{ type: "bar", x: [1, 2], y: [3, 4] }]);
});

test("what has no rows yet is refused", async () => {
  for (const data of [
    "frame.lazy()",
    "duck.run(query)",
    "await duck.stream(query)",
    'await duck.streamAndReadUntil("from range(1000000)", 1)',
  ])
    await k.fails(
      `const other = await (await DuckDBInstance.create()).connect(); display.vegaLite({ mark: "bar", data: ${data.replace("duck", "other")} })`,
      /first/,
    );
});

test("Observable Plot needs no document, and leaves none", async () => {
  await k.ok('import * as Plot from "@observablehq/plot"; const dots = [{ x: 1, kind: "<a>" }, { x: 2, kind: "b" }]');
  for (const [code, pattern] of [
    ['Plot.dot(dots, { x: "x" }).plot()', /<circle/],
    [
      'Plot.plot({ title: "Dots", color: { legend: true }, marks: [Plot.dot(dots, { x: "x", fill: "kind", tip: true })] })',
      /Dots[^]*swatch[^]*&lt;a&gt;/,
    ],
    ['Plot.dot(dots, { x: "x", fill: "x" }).plot({ color: { legend: true } })', /href="data:image\/png;base64,iVBOR/],
    ["Plot.raster({ fill: (x, y) => x * y, x1: 0, y1: 0, x2: 1, y2: 1, pixelSize: 20 }).plot()", /<image/],
    ['Plot.legend({ color: { type: "linear", domain: [0, 1] } })', /<image/],
    ['await require("async-node-kernel").caller.toThread(() => void display(Plot.barY([1, 2]).plot()))', /<rect/],
  ]) {
    const bundle = await shown(code);
    assert.match(bundle["text/html"], pattern, code);
    assert.ok(bundle["image/png"], code);
  }
  await k.gives("[typeof document, typeof window]", "[ 'undefined', 'undefined' ]");
});

test("a chart of ECharts is an SVG with a picture", async () => {
  const bundle =
    await shown(`import * as echarts from "echarts"; const chart = echarts.init(null, null, { renderer: "svg", ssr: true, width: 300, height: 200 })
    chart.setOption({ xAxis: { data: ["a"] }, yAxis: {}, series: [{ type: "bar", data: [1] }] }); chart`);
  assert.deepEqual(Object.keys(bundle).sort(), ["image/png", "image/svg+xml", "text/plain"]);
});
