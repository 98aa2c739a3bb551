import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";
import { root, runScript } from "../../support/machine.js";

const k = await Kernel.start({ folder: join(root, "test/libraries") });
after(() => k.stop());
await k.ok(`import { caller, html, progress, sleep } from "async-node-kernel"; import { createCanvas } from "@napi-rs/canvas"
  const hook = Symbol.for("Jupyter.display"), canvas = createCanvas(4, 3)
  const rows = Array.from({ length: 1000 }, (_, i) => ({ "<name>": "<img src=x>" + i, n: i }))`);

async function bundle(code) {
  const { bundles, stderr } = await k.ok(code);
  assert.deepEqual([bundles.length, typeof bundles[0]["text/plain"], stderr], [1, "string", ""], code);
  return bundles[0];
}

test("each form of display has its MIME type, and text beside it", async () => {
  for (const [code, mime, expected] of [
    ['display.html("<b>1</b>")', "text/html", "<b>1</b>"],
    ['display.markdown("# T")', "text/markdown", "# T"],
    ['display.latex("x^2")', "text/latex", "$$x^2$$"],
    ['display.svg("<svg/>")', "image/svg+xml", '<svg xmlns="http://www.w3.org/2000/svg"/>'],
    ["display.json({ a: [1n] })", "application/json", { a: [1] }],
    [
      "display.json([new Set([1]), new Map([['a', 2]]), new Map([[3, 4]])])",
      "application/json",
      [[1], { a: 2 }, [[3, 4]]],
    ],
    ['display.vegaLite({ mark: "bar" })', "application/vnd.vegalite.v5+json", { mark: "bar" }],
    ['display.raw({ "application/pdf": Buffer.from("%P") })', "application/pdf", "JVA="],
    ["display(5)", "text/plain", "5"],
    ['({ [hook]: () => ({ "text/html": "sync" }) })', "text/html", "sync"],
    ['({ [hook]: async () => ({ "text/html": "async" }) })', "text/html", "async"],
    ['display({ async [hook]() { await sleep(5); return { "text/html": "slow" } } })', "text/html", "slow"],
  ]) {
    assert.deepEqual((await bundle(code))[mime], expected);
  }
  assert.deepEqual((await k.ok("display.clear({ wait: true })")).contents("clear_output"), [{ wait: true }]);
  await k.fails("display.html(5)", /HTML must be a string, not 5/);
  await k.fails("display.image(Buffer.from('text'))", /not a PNG/);
  await k.fails('display.raw({ html: "x" })', /MIME type/);
});

test("displays keep their order, and update in place from any cell or thread", async () => {
  const cell = await k.ok(
    'const bar = display.html("0"); console.log(1); display({ [hook]: async () => ({ "text/plain": "a" }) }); display(2); 3',
  );
  assert.deepEqual([cell.kinds[3], cell.bundles.map((data) => data["text/plain"])], ["stream", ["0", "a", "2", "3"]]);
  const { transient } = cell.contents("display_data")[0];
  const updates = (await k.ok('bar.update("1"); await caller.toThread(() => bar.update(html`${2}`))')).contents(
    "update_display_data",
  );
  assert.deepEqual(
    updates.map((update) => [update.transient, update.data["text/html"]]),
    [
      [transient, "1"],
      [transient, "2"],
    ],
  );
});

test("a hook that fails falls back to text, with a warning", async () => {
  for (const body of [
    "() => { throw new Error('broken') }",
    "async () => { throw new Error('broken') }",
    "() => 'broken'",
  ]) {
    const cell = await k.ok(`({ n: 1, [hook]: ${body} })`);
    assert.match(cell.value, /n: 1/);
    assert.match(cell.stderr, /Warning: the value is shown as text[^]*broken/);
  }
});

test("the html tag keeps values as text", async () => {
  const shown = await bundle(
    "const v = `<i a=\"'&`; html`<p title=\"${v}\" id=${'a onclick=b'}>${[v, html`<b>${1}</b>`]}${null}</p>`",
  );
  assert.equal(
    shown["text/html"],
    '<p title="&lt;i a=&quot;&#39;&amp;" id="a onclick=b">&lt;i a=&quot;&#39;&amp;<b>1</b></p>',
  );
});

for (const [library, code] of Object.entries({
  records: "rows",
  Arrow: '(await import("apache-arrow")).tableFromJSON(rows)',
  Arquero: '(await import("arquero")).from(rows)',
  Polars: '(await import("nodejs-polars")).default.readRecords(rows)',
})) {
  test(`a table of ${library} shows its head, tail and shape, as text`, async () => {
    const { "text/html": markup, "text/plain": text } = await bundle(code);
    const cells = Array.from(markup.matchAll(/<t[hd] [^>]*>([^<]*)</g), (match) => match[1]);
    assert.deepEqual(
      [cells.length, cells.slice(0, 3), cells.slice(6, 9), cells.slice(-3)],
      [23 * 3, ["", "&lt;name&gt;", "n"], ["0", "&lt;img src=x&gt;0", "0"], ["999", "&lt;img src=x&gt;999", "999"]],
    );
    assert.match(cells.slice(4, 6).join(), /^(string|Utf8|String),(number|Float64)$/);
    assert.match(text, /1,000 rows × 2 columns$/);
    assert.doesNotMatch(markup, /<img|color|background/);
  });
}

test("the rows that are not shown are not touched", async () => {
  await k.ok(
    "let touched = 0; const watched = []; for (let i = 0; i < 500; i++) Object.defineProperty(watched, i, { get: () => (touched += +(i >= 10 && i < 490), { i }) }); watched",
  );
  await k.gives("touched", "0");
});

test("a field that a row lacks is empty, whatever its name", async () => {
  assert.doesNotMatch((await k.ok('[{ constructor: "Lotus", points: 2 }, { points: 1 }]')).value, /Function/);
});

test("arrays of other things are no table, unless asked", async () => {
  for (const code of [
    "[1, 2]",
    "[{ a: 1 }, 2]",
    "[new Date()]",
    "[{}]",
    "[]",
    "new Proxy({}, { get: (_, key) => key === 'then' ? undefined : () => 1 })",
  ]) {
    assert.deepEqual(Object.keys(await bundle(code)), ["text/plain"], code);
  }
  assert.match(
    (await bundle("display.table([[1, 2], [3, 4], [5, 6]], { maxRows: 2 })"))["text/plain"],
    /^ +0 +1\n +number +number\n0 +1 +2\n… +… +…\n2 +5 +6\n/,
  );
});

test("charts, canvases, DOM nodes and image bytes are recognised", async () => {
  const vegaLite = "application/vnd.vegalite.v5+json";
  assert.equal(
    (await bundle('({ $schema: "https://vega.github.io/schema/vega-lite/v6.json", mark: "bar" })'))[vegaLite].mark,
    "bar",
  );
  assert.equal(
    (await bundle('const vl = await import("vega-lite-api"); vl.markBar().data(rows)'))[vegaLite].mark.type,
    "bar",
  );
  assert.match((await bundle("canvas"))["image/png"], /^iVBOR/);
  assert.match((await bundle('canvas.toBuffer("image/png")'))["image/png"], /^iVBOR/);
  assert.match((await bundle('canvas.toBuffer("image/jpeg")'))["image/jpeg"], /^\/9j/);
  assert.deepEqual(
    (await k.ok('display.image(canvas.toBuffer("image/png"), { width: 9 })')).contents("display_data")[0].metadata,
    { "image/png": { width: 9 } },
  );
  const plot = await bundle(
    'import * as Plot from "@observablehq/plot"; import { parseHTML } from "linkedom"; Plot.plot({ document: parseHTML("<html></html>").document, marks: [Plot.dotX([1])] })',
  );
  assert.match(plot["text/html"], /<svg[^]*<circle/);
  assert.match(plot["image/svg+xml"], /xmlns=/);
});

test("progress is throttled, and shows the rate and the time left", async () => {
  const texts = (cell) => cell.contents("update_display_data").map(({ data }) => data["text/plain"]);
  const many = await k.ok('let sum = 0; for (const n of progress(Array(1e5).fill(1), { label: "<b>" })) sum += n; sum');
  assert.ok(texts(many).length < 1000);
  assert.match(texts(many).at(-1), /^<b> 100,000\/100,000 · [\d,.]+\/s · done after/);
  assert.match(many.bundles[0]["text/html"], /&lt;b&gt; <progress/);
  const slow = await k.ok(
    "for await (const p of progress(caller.asCompleted([caller.callLater(120, () => 1), caller.callLater(1e6, () => 2)]))) { console.log(p.result()); break }",
  );
  assert.match(texts(slow).join("\n"), /^1\/2 · .*\/s · \d+:\d\d left\n1\/2 .* stopped after/);
});

test("a Pending is shown, not awaited, and updates in place", async () => {
  for (const [ending, pattern] of [
    ["finish(5)", /^Pending \{ 5 \}$/],
    ["finish(Promise.reject(new Error('no')))", /<failed>[^]*no/],
  ]) {
    const cell = await k.ok("let finish; caller.callSoon(() => new Promise((resolve) => (finish = resolve)))");
    assert.equal(cell.value, "Pending { <running> }");
    await k.ok(ending);
    const update = await k.until(() => cell.contents("update_display_data")[0]);
    assert.deepEqual(update.transient, cell.contents("execute_result")[0].transient);
    assert.match(update.data["text/plain"], pattern);
  }
});

test("outside a kernel, display prints text", async () => {
  assert.equal(
    (await runScript('import { display } from "async-node-kernel"; display({ a: 1 }); display.markdown("*b*")')).stdout,
    "{ a: 1 }\n*b*\n",
  );
});
