import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";

const RED_DOT = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==";
const k = await Kernel.start({ files: { "dot.png": Buffer.from(RED_DOT, "base64"), "rows.json": '[{"a":1}]' } });
after(() => k.stop());
await k.ok(
  'const bars = (n, more) => ({ mark: "bar", data: { values: [{ a: n }] }, encoding: { x: { field: "a", type: "quantitative" } }, ...more })',
);
const svg = (inside) => `display.svg('<svg width="40" height="20">${inside}</svg>')`;
const updatesOf = async (code) => (await k.ok(code)).contents("update_display_data");
const pictureOf = async (code) => (await updatesOf(code)).at(-1).data["image/png"];

test("a display keeps its place and gets its picture before the cell is idle, and a result comes with one", async () => {
  const cell = await k.ok('display(bars(1)); console.log("after"); bars(2)');
  assert.deepEqual(cell.kinds.slice(2, -1), ["display_data", "stream", "update_display_data", "execute_result"]);
  const { data, metadata } = cell.contents("execute_result")[0];
  assert.equal(Buffer.from(data["image/png"], "base64").readUInt32BE(16), metadata["image/png"].width * 2);
});

test("a cell that fails after its chart still waits for the picture", async () => {
  assert.ok(
    (await k.fails("display(bars(3)); null.x", /TypeError/)).kinds.slice(0, -1).includes("update_display_data"),
  );
});

test("a chart that is updated ends with the picture of its last form", async () => {
  const last = await pictureOf("const shown = display(bars(1)); for (let n = 2; n <= 30; n++) shown.update(bars(n))");
  assert.equal(last, await pictureOf("display(bars(30))"));
  const updates = await updatesOf('display(bars(1)).update("text")');
  assert.deepEqual(
    updates.map(({ data }) => Object.keys(data)),
    [["text/plain"]],
  );
});

test("text is drawn, and no file or URL is read", async (t) => {
  const blank = await pictureOf(svg(""));
  assert.notEqual(await pictureOf(svg('<text y="15" font-family="system-ui">é</text>')), blank);
  const image = (href) => svg(`<image width="9" height="9" href="${href}"/>`);
  assert.notEqual(await pictureOf(image(`data:image/png;base64,${RED_DOT}`)), blank);
  assert.equal(await pictureOf(image(join(k.folder, "dot.png").replaceAll("\\", "/"))), blank);
  let requests = 0;
  const server = createServer((_, response) => response.end(`[${++requests}]`)).listen(0, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  for (const url of [`http://127.0.0.1:${server.address().port}/rows.json`, "rows.json"]) {
    const cell = await k.ok(`bars(1, { data: { url: "${url}" } })`);
    assert.match(cell.stderr, /no picture.*rows\.json/);
    assert.deepEqual(Object.keys(cell.bundles[0]), ["application/vnd.vegalite.v5+json", "text/plain"]);
  }
  assert.equal(requests, 0);
});

test("a chart that fails or takes too long is sent with a note, and the next is drawn", async () => {
  assert.match((await k.ok('display.svg("<svg><broken")')).stderr, /no picture/);
  const slow = "bars(1, { transform: [{ filter: \"test(regexp('^(a+)+$'), pad('b', 60, 'a', 'left'))\" }] })";
  const cell = await k.ok(slow);
  assert.match(cell.stderr, /took more than 10 s/);
  assert.equal(cell.value, "[Vega-Lite chart]");
  assert.ok(await pictureOf("display(bars(1))"));
});

test("a large chart gets a warning, and pictures can be turned off", async (t) => {
  const off = await kernelFor(t, { env: { ASYNC_NODE_CHART_PICTURES: "off" } });
  const cell = await off.ok('display.vegaLite({ mark: "tick", data: Array.from({ length: 3e5 }, (_, n) => ({ n })) })');
  assert.match(cell.stderr, /^Warning: this chart puts 3\.\d MB .*Aggregate/);
  assert.deepEqual(cell.contents("update_display_data"), []);
});

test("only what looks like a figure is taken for Plotly's", async () => {
  const isFigure = async (code) => "application/vnd.plotly.v1+json" in (await k.ok(code)).bundles[0];
  assert.ok(await isFigure("({ data: [{ x: [1], y: [2] }], layout: {} })"));
  assert.ok(await isFigure("display.plotly([{ y: [2] }])"));
  assert.ok(!(await isFigure('({ data: [{ type: "user", values: [1] }] })')));
  assert.ok(!(await isFigure("({ data: [{ x: [1], y: [2] }] })")));
});
