import assert from "node:assert/strict";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { root, temporaryFolder, until } from "../support/machine.js";
import { succeed } from "./jupyter.js";
import { openLab } from "./lab.js";

const CHARTS = [
  `import * as Plot from "@observablehq/plot"; import * as echarts from "echarts"; import pl from "nodejs-polars"
const frame = pl.DataFrame({ city: ["Ōsaka", "Porto", "Αθήνα"], trips: [3, 5, 4] }), rows = frame.toRecords()
display.vegaLite({ mark: "bar", data: frame, encoding: { y: { field: "city" }, x: { field: "trips", type: "quantitative" } } })`,
  `display.vega({ width: 60, height: 40, marks: [{ type: "symbol", encode: { enter: { x: { value: 30 }, y: { value: 20 }, size: { value: 900 } } } }] })`,
  'Plot.barX(rows, { y: "city", x: "trips", fill: "city" }).plot({ title: "Trips", caption: "By city", color: { legend: true } })',
  'Plot.dot(rows, { x: "trips", fill: "trips", r: 8 }).plot({ color: { legend: true } })',
  `const chart = echarts.init(null, null, { renderer: "svg", ssr: true, width: 300, height: 200 })
chart.setOption({ animation: false, xAxis: { data: ["a", "b"] }, yAxis: {}, series: [{ type: "bar", data: [1, 2] }] }); chart`,
];

function notebookOf(sources) {
  const cells = sources.map((source, index) => ({
    cell_type: "code",
    id: `c${index}`,
    metadata: {},
    source,
    outputs: [],
    execution_count: null,
  }));
  return JSON.stringify({
    cells,
    metadata: { kernelspec: { name: "async-node", display_name: "TypeScript (Node)" } },
    nbformat: 4,
    nbformat_minor: 5,
  });
}

const CONTROLS = `import * as w from "async-node-kernel/widgets"
const options = ["one", "two"], named = (name, more) => new w[name]({ description: name.slice(0, 10), ...more })
const plain = "IntRangeSlider FloatRangeSlider FloatLogSlider IntText FloatText BoundedIntText BoundedFloatText Password DatePicker ColorPicker FileUpload Play ToggleButton Valid IntProgress"
const listing = "RadioButtons ToggleButtons Select SelectMultiple SelectionSlider SelectionRangeSlider Combobox"
const all = Object.fromEntries([...plain.split(" ").map((name) => [name, named(name)]), ...listing.split(" ").map((name) => [name, named(name, { options })])])
const pages = () => ({ titles: ["First", "Second"], children: [new w.Label({ value: "front" }), new w.HTMLMath({ value: "back" })] })
const tab = new w.Tab(pages()), accordion = new w.Accordion(pages()), echo = new w.Label()
const image = new w.Image({ value: Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="30" height="30"><circle cx="15" cy="15" r="12" fill="teal"/></svg>'), width: "30" })
for (const [name, widget] of Object.entries(all)) widget.observe("value", ({ value }) => (echo.value = name + " is " + JSON.stringify(name === "FileUpload" ? String(Buffer.from(value[0].content)) : value)))
new w.VBox([echo, new w.GridBox({ children: [...Object.values(all), tab, accordion, image], layout: { grid_template_columns: "1fr 1fr" } })])`;

const folder = temporaryFolder({
  "charts.ipynb": notebookOf([
    ...CHARTS,
    '({ data: [{ type: "bar", x: ["a", "b"], y: [1, 2] }], layout: { height: 300 } })',
  ]),
  "batch.ipynb": notebookOf(CHARTS),
  "controls.ipynb": notebookOf([CONTROLS]),
});
cpSync(join(root, "examples/data.ipynb"), join(folder, "data.ipynb"));
symlinkSync(join(root, "test/data/node_modules"), join(folder, "node_modules"), "junction");
const lab = await openLab(folder);
const { page, notebook } = lab;
after(() => lab.close());
const shows = (text) => notebook.getByText(text).filter({ visible: true }).first().waitFor();

async function open(name, height) {
  await page.setViewportSize({ width: 1280, height });
  await lab.load(name);
  await lab.idle();
}

async function runAll(name, height) {
  await open(name, height);
  await lab.command("notebook:run-all-cells");
}

/** How many pictures have loaded and can be seen. */
function countPictures(place) {
  return place
    .locator('img[src^="data:image/"]')
    .filter({ visible: true })
    .evaluateAll((all) => all.filter(({ naturalWidth }) => naturalWidth > 0).length);
}

test("each kind of chart is drawn in JupyterLab", async () => {
  await runAll("charts.ipynb", 2000);
  const outputOf = (index) => notebook.locator(".jp-CodeCell").nth(index).locator(".jp-OutputArea-output");
  const marks = [
    "canvas, svg.marks",
    "canvas, svg.marks",
    "svg rect",
    "svg circle",
    'img[src^="data:image/svg"]',
    ".plotly .bars",
  ];
  for (const [index, mark] of marks.entries())
    await outputOf(index).locator(mark).filter({ visible: true }).first().waitFor();
  assert.equal(await countPictures(outputOf(2)), 0);
  await lab.screenshot("charts");
});

test("a notebook that is not trusted, and nbconvert's HTML with no network, show the charts", async () => {
  await succeed("jupyter", ["execute", "--inplace", "batch.ipynb"], { cwd: folder });
  await open("batch.ipynb", 1600);
  await until(async () => (await countPictures(notebook.locator(".jp-OutputArea-output"))) === CHARTS.length);
  await lab.screenshot("untrusted");
  await succeed("jupyter", ["nbconvert", "--to", "html", "batch.ipynb"], { cwd: folder });
  await page.route(/^https?:/, (route) => route.abort());
  await page.goto(pathToFileURL(join(folder, "batch.html")).href);
  const drawn = page
    .locator(".jp-OutputArea-output")
    .filter({ has: page.locator("img, svg").filter({ visible: true }) });
  assert.equal(await drawn.count(), CHARTS.length);
  await lab.screenshot("nbconvert");
  await page.unrouteAll();
});

test("each control is drawn, and tells the kernel of a change", async () => {
  await runAll("controls.ipynb", 1400);
  const cells = notebook.locator(".widget-gridbox > *");
  await until(async () => (await cells.count()) === 25);
  const slide = (cell) => cell.locator(".noUi-handle").first().press("ArrowRight");
  const enter = (text) => async (cell) => {
    await cell.locator("input").last().fill(text);
    await cell.locator("input").last().blur();
  };
  const upload = async (cell) => {
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), cell.click()]);
    await chooser.setFiles({ name: "a.txt", mimeType: "text/plain", buffer: Buffer.from("sent") });
  };
  const gestures = [
    [0, slide, "IntRangeSlider is [1,100]"],
    [1, slide, "FloatRangeSlider is [0.1,100]"],
    [2, slide, "FloatLogSlider is 1.2"],
    [3, enter("7"), "IntText is 7"],
    [4, enter("0.5"), "FloatText is 0.5"],
    [5, enter("700"), "BoundedIntText is 100"],
    [6, enter("1.5"), "BoundedFloatText is 1.5"],
    [7, enter("hush"), 'Password is "hush"'],
    [8, enter("2026-03-01"), 'DatePicker is "2026-03-01T00'],
    [9, (cell) => cell.locator("input[type=color]").fill("#008080"), 'ColorPicker is "#008080"'],
    [10, upload, 'FileUpload is "sent"'],
    [12, (cell) => cell.click(), "ToggleButton is true"],
    [15, (cell) => cell.getByLabel("two").click(), 'RadioButtons is "two"'],
    [16, (cell) => cell.getByText("two").click(), 'ToggleButtons is "two"'],
    [17, (cell) => cell.locator("select").selectOption({ index: 1 }), 'Select is "two"'],
    [
      18,
      (cell) => cell.locator("select").selectOption([{ index: 0 }, { index: 1 }]),
      'SelectMultiple is ["one","two"]',
    ],
    [19, slide, 'SelectionSlider is "two"'],
    [20, slide, 'SelectionRangeSlider is ["two","two"]'],
    [21, enter("three"), 'Combobox is "three"'],
    [22, (cell) => cell.getByText("Second").click(), /^back$/],
    [23, (cell) => cell.getByText("First").click(), /^front$/],
    [11, (cell) => cell.locator("button").first().click(), /^Play is \d/],
  ];
  for (const [index, gesture, expected] of gestures) {
    await gesture(cells.nth(index));
    await shows(expected);
  }
  await lab.screenshot("controls");
});

test("the data example runs, and its chart follows its control", async () => {
  await runAll("data.ipynb", 3400);
  const output = notebook.locator(".widget-output");
  await output.locator("canvas, svg.marks").first().waitFor();
  await notebook.locator(".widget-dropdown select").selectOption("Porto");
  const specs = () =>
    page.evaluate(() =>
      JSON.stringify(
        [...globalThis.document.querySelectorAll(".widget-output canvas")].map((canvas) => canvas.toDataURL()),
      ),
    );
  const before = await specs();
  await notebook.locator(".noUi-handle").press("ArrowRight");
  await until(async () => ![before, "[]"].includes(await specs()));
  assert.equal(await notebook.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count(), 0);
  await lab.screenshot("data");
});
