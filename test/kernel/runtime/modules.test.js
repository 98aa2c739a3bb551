import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";

const k = await Kernel.start({
  files: {
    "node_modules/only-esm/package.json":
      '{ "name": "only-esm", "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/only-esm/main.js":
      'export { caller as theirs } from "async-node-kernel"; export const ready = await "yes"',
    "node_modules/dynamic/index.js": 'Object.assign(module.exports, { ["hid" + "den"]: 4 })',
    "node_modules/dynamic/part.js": "module.exports = 5",
    "../lib/units.ts": "export enum Unit { Metre = 1 }\nexport interface Length { n: number }",
    "folder/index.ts":
      'import { Length, Unit } from "../../lib/units.js"; export const one: Length = { n: Unit.Metre }',
    "counter.ts": "export let count = 0; export function up() { count++ }",
    "old.cts": "export = { style: 'commonjs' as string }",
    "assigned.ts": "const n: number = 1; Object.assign(exports, { n })",
    "equals.ts": 'import path from "node:path"; export = { name: path.basename(__filename) }',
    "folder/tool.ts": `export const near = () => [__dirname.endsWith("folder"), require("./near.json"), require.main === module]`,
    "folder/near.json": "2",
    "node_modules/universal/index.js":
      "const before = globalThis.universal; globalThis.universal = module.exports = { before }",
    "prefs.json": '\uFEFF{ "depth": 6 }',
    "with space #1.ts": "export default 8",
    "tsconfig.json": '{ "compilerOptions": { "paths": { "@lib/*": ["../lib/*"] } } }',
  },
});
after(() => k.stop());

for (const [code, expected] of [
  [
    'import fs, { existsSync } from "fs"; import * as all from "node:fs"; fs.existsSync === existsSync && all.default === fs',
    "true",
  ],
  [
    'import { ready, theirs } from "only-esm"; import { caller } from "async-node-kernel"; [ready, theirs === caller]',
    "[ 'yes', true ]",
  ],
  ['(await import("only-esm")).ready', "'yes'"],
  [
    'import { hidden } from "dynamic"; import part from "dynamic/part"; [hidden, part, require("dynamic").hidden]',
    "[ 4, 5, 4 ]",
  ],
  ['import { Unit, Length } from "../lib/units"; Unit.Metre', "1"],
  ['import { one } from "./folder"; one', "{ n: 1 }"],
  ['import { Unit as Aliased } from "@lib/units"; Aliased === Unit', "true"],
  ['require("./folder").one', "{ n: 1 }"],
  ['import { style } from "./old.cts"; style', "'commonjs'"],
  [
    'import prefs from "./prefs.json"; import same from "./prefs.json" with { type: "json" }; [prefs, same.depth, require("./prefs").depth]',
    "[ { depth: 6 }, 6, 6 ]",
  ],
  ['import { n } from "./assigned"; import equals from "./equals.ts"; [n, equals]', "[ 1, { name: 'equals.ts' } ]"],
  [
    'import { near } from "./folder/tool"; [near(), await require("async-node-kernel").caller.toThread(() => near()), /__dirname/.test(near)]',
    "[ [ true, 2, false ], [ true, 2, false ], true ]",
  ],
  ['import text from "./folder/near.json?raw"; text', "'2'"],
  ['const universal = require("universal"); universal', "{ before: undefined }"],
  ["const single = globalThis.single ?? [1]; globalThis.single = single", "[ 1 ]"],
  ['import shared from "./with space #1.ts"; global.shared = shared', "8"],
  ['import eight from "./with space #1.ts"; eight', "8"],
  ['import { count, up } from "./counter.ts"; up(); count', "1"],
  ['import { count } from "./counter"; count', "1"],
  ['require("async-node-kernel").caller === require("async-node-kernel/scheduler").caller', "true"],
  [
    'const here = process.cwd(); process.chdir(".."); const found = (await import("./counter.ts")).count; process.chdir(here); found',
    "1",
  ],
]) {
  test(code, async () => {
    const cell = await k.ok(code);
    assert.deepEqual([cell.value, cell.stderr], [expected, ""]);
  });
}

for (const [kind, outer, inner, source] of [
  ["TypeScript", "outer.ts", "inner.ts", ['export { n } from "./inner"', (n) => `export const n: number = ${n}`]],
  ["ES module", "outer.mjs", "inner.mjs", ['export { n } from "./inner.mjs"', (n) => `export const n = ${n}`]],
  ["CommonJS", "outer.cjs", "inner.cjs", ['exports.n = require("./inner.cjs").n', (n) => `exports.n = ${n}`]],
  ["passed-on", "whole.js", "part.js", ['module.exports = { ...require("./part.js") }', (n) => `exports.n = ${n}`]],
  ["required", "both.ts", "bit.js", ['export const { n } = require("./bit.js")', (n) => `exports.n = ${n}`]],
  ["assigning", "whole.ts", "piece.ts", ['exports.n = require("./piece.ts").n', (n) => `exports.n = ${n} as number`]],
  [
    "JSON",
    "reader.ts",
    "inner.json",
    ['import data from "./inner.json"; export const n = data.n', (n) => `{ "n": ${n} }`],
  ],
]) {
  test(`importing again picks up an edit to a nested ${kind} file`, async () => {
    writeFiles(k.folder, { [outer]: source[0] });
    for (const n of [1, 2]) {
      writeFiles(k.folder, { [inner]: source[1](n) });
      await k.gives(`import { n } from "./${outer}"; n`, String(n));
      if (kind !== "ES module") await k.gives(`require("./${outer}").n`, String(n));
    }
  });
}

test("a failed import names its cause, and works once that is mended", async () => {
  await k.fails('import "absent"', /Cannot find package 'absent'.*%npm install absent/);
  await k.fails('import { nope } from "node:fs"', /no export named "nope"/);
  await k.fails('import "fs/promise"', /Node's module fs has no such part/);
  await k.fails('import "folder/absent"', /For your own file, write ".\/folder\/absent"/);
  await k.fails('import "Dynamic"', /The package's name is dynamic/);
  await k.fails('import.meta.resolve("only-esm/main.js")', /only-esm does not export/);
  await k.fails('require("late")', /Cannot find module 'late'/);
  writeFiles(k.folder, { "needs.ts": 'export { v } from "./missing"', "broken.ts": "const ok = 1\nconst 2 = x" });
  await k.fails('import { v } from "./needs"', /missing/);
  await k.fails('import "./broken"', /SyntaxError[^]*broken\.ts:2:7\n.*const 2 = x/);
  writeFiles(k.folder, {
    "missing.ts": "export const v = 3",
    "node_modules/late/package.json": '{ "main": "x.js" }',
    "node_modules/late/x.js": "exports.w = 4",
  });
  await k.gives('import { v } from "./needs"; [v, require("late").w]', "[ 3, 4 ]");
});

const BUSY = 'console.log("go"); while (globalThis.isStuck);';
const WAITING = 'console.log("go"); if (globalThis.isStuck) await new Promise((r) => setTimeout(r, 1e6));';
for (const [file, source, load] of [
  ["busy.ts", `${BUSY} export const n = 1`, 'await import("./busy")'],
  ["busy2.cjs", `${BUSY} exports.n = 1`, 'require("./busy2.cjs")'],
  ["node_modules/a/index.js", `${BUSY} exports.n = 1`, 'await import("a")'],
  ["node_modules/b/index.js", `${BUSY} exports.n = 1`, 'require("b")'],
  ["node_modules/c/inner.mjs", `${BUSY} export const n = 1`, 'await import("c/outer.mjs")'],
  ["node_modules/d/inner.mjs", `${WAITING} export const n = 1`, 'await import("d/outer.mjs")'],
]) {
  test(`${file} loads whole after a Stop while it loaded`, async () => {
    writeFiles(k.folder, { [file]: source, [file.replace(/\w+\.\w+$/, "outer.mjs")]: 'export * from "./inner.mjs"' });
    await k.interrupted(`globalThis.isStuck = true; ${load}`);
    await k.gives(`globalThis.isStuck = false; (${load}).n`, "1");
  });
}

test("a module's own timers outlive a Stop of the cell that loaded it", async () => {
  const ticking =
    "new Promise((resolve) => { const timer = setInterval(() => globalThis.isDue && resolve(clearInterval(timer)), 1) })";
  writeFiles(k.folder, { "clock.mjs": `export const due = ${ticking}`, "clock.cjs": `module.exports = ${ticking}` });
  await k.interrupted(
    'import { due } from "./clock.mjs"; const too = require("./clock.cjs"); console.log("go"); await due',
  );
  await k.ok("globalThis.isDue = true; await due; await too");
});

test("a module that threw is tried again, and the sound ones it imports keep their state", async () => {
  const picky =
    'import { count } from "./tally"; if (!globalThis.isSet) throw new Error("unset"); export const seen = count';
  writeFiles(k.folder, {
    "tally.ts": "export let count = 0; export function up() { count++ }",
    "picky.ts": 'export * from "./tally"',
  });
  await k.ok('(await import("./picky")).up()');
  writeFiles(k.folder, { "picky.ts": picky });
  await k.fails('import "./picky"', /unset/);
  await k.gives('globalThis.isSet = true; (await import("./picky")).seen', "1");
});

test("habits from other kernels get a pointer", async () => {
  await k.fails('import all from "./counter"', /Use import \* as all/);
  await k.fails("npm install zod", /write %npm/);
  await k.fails("for (;;) {\n  !echo two words\n}", /only between a cell's statements/);
  await k.fails("!true two words", /write %sh for the "!"/);
});

test("an error in a TypeScript file shows that file's own line", async () => {
  writeFiles(k.folder, {
    "thrower.ts": 'interface A {\n  x: 1\n}\nenum E { a }\nexport function go() { throw new Error("no") }',
  });
  for (const module of ['(await import("./thrower"))', 'require("./thrower")']) {
    await k.fails(`${module}.go()`, /thrower\.ts:5:30\)\n +5 \| export function go/);
  }
});
