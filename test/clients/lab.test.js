import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { after, afterEach, beforeEach, test } from "node:test";
import { root, temporaryFolder, until } from "../support/machine.js";
import { openLab } from "./lab.js";

const folder = temporaryFolder();
cpSync(join(root, "examples"), folder, { recursive: true });
const lab = await openLab(folder);
const { page, notebook } = lab;
const shows = (place, text) => place.getByText(text).filter({ visible: true }).first().waitFor();
const appears = (locator) =>
  locator.waitFor({ timeout: 5000 }).then(
    () => true,
    () => false,
  );
const repeatUntil = (gesture, locator) => until(() => gesture().then(() => appears(locator)), String(locator), 60_000);
after(() => lab.close());
afterEach((t) => lab.screenshot(`after ${t.name}`.replace(/\W+/g, "-").slice(0, 40)));

beforeEach(async () => {
  await lab.load();
  await page
    .locator('.jp-LauncherCard[data-category="Notebook"]:visible', { hasText: "TypeScript (Node)" })
    .last()
    .click();
  await notebook.waitFor();
  await lab.idle();
});

test("cells run, Stop keeps the variables, and a restart clears them", async () => {
  await shows(await lab.run('const kept: number = 6 * 7\nconsole.log("printed")\nkept'), "42");
  await shows(await lab.run("function fail() {\n  return null.x\n}\nfail()"), /at fail \(Cell \[2\]:2:15\)/);
  // A cell that is sent before the failed one has ended counts as part of a Run All, and is dropped.
  await lab.idle();
  const busy = await lab.run('console.log("spinning")\nfor (;;) {}');
  await shows(busy, "spinning");
  await notebook.locator('[data-command="notebook:interrupt-kernel"]').click();
  await shows(busy, "Interrupted");
  await shows(await lab.run("kept + 1"), "43");
  const asking = await lab.run('prompt("Colour?").toUpperCase()');
  await asking.locator("input").fill("teal");
  await asking.locator("input").press("Enter");
  await shows(asking, "'TEAL'");
  await lab.screenshot("cells");
  await page.evaluate(() => globalThis.jupyterapp.shell.currentWidget.sessionContext.restartKernel());
  await lab.idle();
  await shows(await lab.run("typeof kept"), "'undefined'");
});

test("completion pops up, and a table and a chart are drawn", async () => {
  const table = await lab.run(
    'const trips = [{ city: "<b>Oslo</b>", distance: 3.5, distinct: true }, { city: "Bern", distance: 12 }]\ntrips',
  );
  await shows(table.locator("table"), "<b>Oslo</b>");
  const chart = await lab.run(
    '({ mark: "bar", data: { values: trips }, encoding: { x: { field: "distance", type: "quantitative" }, y: { field: "city" } } })',
  );
  await chart.locator("canvas, svg.marks").first().waitFor();
  await lab.type("trips.map((trip) => trip.dist");
  // JupyterLab waits one second for an answer, and the language service may still be getting ready.
  const popup = page.locator(".jp-Completer:visible");
  await repeatUntil(() => page.keyboard.press("Tab"), popup);
  await shows(popup, "inct");
  await lab.screenshot("completion");
  await page.keyboard.press("Escape");
});

test("widgets respond while a cell awaits, and survive a reload", async () => {
  const widgets = await lab.run(`import * as w from "async-node-kernel/widgets"
const slider = new w.IntSlider({ description: "Size", value: 3 }), button = new w.Button({ description: "Go" }), out = new w.Output()
const custom = w.anywidget({ state: { n: 5 }, esm: "export default { render({ model, el }) { el.textContent = 'custom ' + model.get('n') } }" })
const others = [new w.Text({ value: "text" }), new w.Checkbox({ description: "Check" }), new w.Dropdown({ options: ["one", "two"] })]
display(new w.VBox([slider, new w.HBox(others), new w.HBox([new w.Progress({ value: 40 }), new w.FloatSlider(), new w.HTML({ value: "<i>markup</i>" })]), button, out, custom]))
console.log("moved to", await slider.changed())
await button.clicked()
out.capture(() => console.log("clicked"))`);
  await shows(widgets, "custom 5");
  await widgets.locator(".noUi-handle").first().press("ArrowRight");
  await shows(widgets, "moved to 4");
  await widgets.getByRole("button", { name: "Go" }).click();
  await shows(widgets.locator(".widget-output"), "clicked");
  await lab.screenshot("widgets");
  await page.evaluate(() => globalThis.jupyterapp.shell.currentWidget.context.save());
  const path = await page.evaluate(() => globalThis.jupyterapp.shell.currentWidget.context.path);
  await lab.load(path);
  await shows(notebook.locator(".widget-readout").first(), "4");
  await notebook.locator(".noUi-handle").first().press("ArrowRight");
  await shows(notebook.locator(".widget-readout").first(), "5");
  await lab.idle();
  await shows(await lab.run("while (slider.value !== 5) await slider.changed(); `now ${slider.value}`"), "'now 5'");
});

test("a replace cell is known by its id after an edit, and a map shows its progress", async () => {
  const ticker = await lab.type('// replace\nsetInterval(() => (globalThis.heard ??= new Set()).add("first"), 10)');
  await lab.command("notebook:run-cell");
  await shows(ticker.locator(".jp-OutputArea"), "Timeout");
  await ticker.locator(".cm-content").click();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText('// replace\nsetInterval(() => (globalThis.heard ??= new Set()).add("second"), 10)');
  await lab.runTyped();
  const listening = "globalThis.heard = new Set(); await new Promise((go) => setTimeout(go, 200)); [...heard].join()";
  await shows(await lab.run(listening), "'second'");
  await lab.run("// everywhere\nconst names = new WeakMap([[Math, 2]])");
  const mapped = await lab.run(`import { caller } from "async-node-kernel"
await caller.map([1, 2, 3], (n) => n * names.get(Math), { progress: "Doubling" })`);
  await shows(mapped, "[ 2, 4, 6 ]");
  await shows(mapped, "Doubling");
  await lab.screenshot("map");
});

test("a subshell console runs while the notebook awaits", async () => {
  const waiting = await lab.run(
    'console.log("waiting"); `got ${await new Promise((resolve) => (globalThis.open = resolve))}`',
  );
  await shows(waiting, "waiting");
  await lab.command("notebook:create-subshell-console");
  await page.waitForFunction(
    () => globalThis.jupyterapp.shell.currentWidget?.console?.sessionContext.session?.kernel?.subshellId,
  );
  await page.locator(".jp-CodeConsole-promptCell .cm-content").click();
  await page.keyboard.insertText("open(7)");
  await page.keyboard.press("Shift+Enter");
  await shows(waiting, "'got 7'");
  await lab.screenshot("subshell");
});

test("the debugger stops at a breakpoint, shows a local, steps and continues", async () => {
  // The button shows before JupyterLab has finished asking the kernel about its debugger, and a click then is lost.
  await page.waitForTimeout(1500);
  await repeatUntil(
    () => notebook.locator(".jp-DebuggerBugButton").click(),
    notebook.locator('.jp-DebuggerBugButton[aria-pressed="true"]'),
  );
  const cell = await lab.type(
    "interface Box { side: number }\nfunction area(box: Box) {\n  const squared = box.side ** 2\n  const doubled = squared * 2\n  return doubled\n}\narea({ side: 7 })",
  );
  const line = await cell.locator(".cm-line").nth(3).boundingBox();
  const gutter = await cell.locator(".cm-gutter.cm-breakpoint-gutter").boundingBox();
  await page.mouse.click(gutter.x + gutter.width / 2, line.y + line.height / 2);
  const panel = page.locator("#jp-debugger-sidebar");
  await panel.locator(".jp-DebuggerBreakpoint").first().waitFor({ state: "attached" });
  await cell.locator(".cm-line").last().click();
  await lab.runTyped();
  const variables = panel.locator(".jp-DebuggerVariables-body").first();
  await shows(variables, "49");
  assert.match(await cell.locator(".jp-DebuggerEditor-highlight").innerText(), /const doubled/);
  await lab.command("debugger:next");
  await shows(variables, "98");
  await lab.screenshot("debugger");
  await lab.command("debugger:continue");
  await shows(cell.locator(".jp-OutputArea"), "98");
  await notebook.locator(".jp-DebuggerBugButton").click();
});

test("the tour runs from top to bottom", async () => {
  await lab.load("tour.ipynb");
  await shows(notebook, "Benford's law says");
  await lab.idle();
  await lab.command("notebook:run-all-cells");
  await shows(notebook, "per run");
  await lab.command("application:toggle-left-area");
  await notebook
    .getByText("An array of records shows as a table")
    .last()
    .evaluate((element) => element.scrollIntoView());
  await notebook.locator("canvas, svg.marks").first().waitFor();
  assert.equal(await notebook.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count(), 0);
  await lab.screenshot("tour");
  await lab.command("apputils:change-theme", { theme: "JupyterLab Dark" });
  await page.locator('body[data-jp-theme-light="false"]').waitFor({ state: "attached" });
  await page.locator("#jupyterlab-splash").waitFor({ state: "detached" });
});
