import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start({ files: { "node_modules/tslab/index.js": 'throw new Error("the real one")' } });
after(() => k.stop());

test("each form of display sends its type", async () => {
  const cell = await k.ok(`import * as tslab from "tslab"; const { display } = tslab
    for (const form of ["javascript", "html", "markdown", "latex", "svg", "text"]) display[form]("a")
    for (const form of ["png", "jpeg", "gif", "pdf"]) display[form](new Uint8Array([1]))
    display.raw("application/json", '{"a":1}')`);
  const texts = ["text/javascript", "text/html", "text/markdown", "text/latex", "image/svg+xml", "text/plain"];
  const bytes = ["image/png", "image/jpeg", "image/gif", "application/pdf"];
  assert.deepEqual(
    cell.bundles.map((bundle) => Object.entries(bundle)[0]),
    [...texts.map((mime) => [mime, "a"]), ...bytes.map((mime) => [mime, "AQ=="]), ["application/json", { a: 1 }]],
  );
});

test("a new display is updated in place, also from a later cell", async () => {
  const [first] = (await k.ok('const line = require("tslab").newDisplay(); line.text("one")')).contents("display_data");
  const [second] = (await k.ok('line.html("two")')).contents("update_display_data");
  assert.deepEqual([second.data["text/html"], second.transient], ["two", first.transient]);
  await k.gives("tslab.versions.node === process.version", "true");
});

test("a cell can be a module, or for the browser", async () => {
  await k.ok("/** @module shapes */\nconst side = 3; export function area() { return side ** 2 } export default 4");
  await k.ok('import corners, { area as measure } from "./shapes"; import * as all from "./shapes"');
  await k.gives("const side = 5; [measure(), corners, all.area === measure]", "[ 9, 4, true ]");
  await k.gives("/** @browser */\ndocument.title", undefined);
});

test("it has types", async () => {
  await k.fails(
    '%typecheck error\nimport { newDisplay, Display } from "tslab"; const one: Display = newDisplay(); one.png("text")',
    /Uint8Array/,
  );
});
