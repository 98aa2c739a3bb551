import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { FIXTURES, notebookFolder, runCachingScript, runNotebook } from "../../support/cache-notebook.js";
import { kernelFor } from "../../support/kernel.js";
import { temporaryFolder, writeFiles } from "../../support/machine.js";
import { kernelWithOtherCompiler } from "../../support/other-compiler.js";

/** What the cells of the fixture show when none of them computes. */
const ALL_FOUND = [
  "[ 'ADA,BOB,00,00,name,score', 16, 1000000 ]",
  "[ 7, 6 ]",
  "20",
  "'9/12,4,2'",
  "'Blue l'",
  "{ URL: 'https://example.org', rate: 3, escaped: '_a_b' }",
  "'34,8,A!,1'",
  "4",
  "144",
  "6",
  "41",
  "",
  "15",
  "{ picked: '22,2,3,3,-4' }",
  "[ 'closed' ]",
  "6",
  "'<b>hi</b>,function,string,/'",
];

/** In format 1 the key of a function with `using` differs where Node has this class, and the fixture is from Node 20. */
const foundIn = (format) =>
  format === 1 && "SuppressedError" in globalThis
    ? ALL_FOUND.map((shown) => shown.replace("[ 'closed'", "computed\n$&"))
    : ALL_FOUND;

const otherCompiler = { argv: await kernelWithOtherCompiler() };
const IMPORT = 'import { cache } from "async-node-kernel"\n';

const entriesIn = (folder, format) =>
  fs
    .readdirSync(join(folder, ".async-node-cache"), { recursive: true })
    .filter((name) => name.startsWith(`results-v${format}`) && /[0-9a-f]{64}$/.test(name));

test("the other compiler writes other code", async (t) => {
  // The `toString` of another realm shows the code as it runs.
  const code = `const URL = 1, { runInNewContext } = require("node:vm")
    runInNewContext("Function.prototype.toString").call(async () => { for (const x of "ab") await [URL, x] })`;
  const [ours, other] = [await (await kernelFor(t)).ok(code), await (await kernelFor(t, otherCompiler)).ok(code)];
  assert.notEqual(other.value, ours.value);
  assert.match(other.value, /URL\$other/);
});

for (const format of [1, 2]) {
  const fixture = `cache-notebook-v${format}`;

  test(`the results that a notebook and a script stored in format ${format} are found`, async () => {
    const folder = notebookFolder(fixture);
    assert.deepEqual(await runNotebook(folder), foundIn(format));
    assert.equal(await runCachingScript(folder), "5-6 7\n");
  });

  test(`the results of format ${format} are found by a kernel with another compiler`, async () => {
    assert.deepEqual(await runNotebook(notebookFolder(fixture), otherCompiler), foundIn(format));
  });
}

test("results of format 2 with large values, private fields, globals and an everywhere cell are found", async () => {
  for (const options of [undefined, otherCompiler]) {
    const folder = temporaryFolder();
    fs.cpSync(join(FIXTURES, "cache-large/cells.txt"), join(folder, "cells.txt"));
    fs.cpSync(join(FIXTURES, "cache-large/stored"), join(folder, ".async-node-cache"), { recursive: true });
    assert.deepEqual(await runNotebook(folder, options), ["'5,3000,30000,200000,2,3'", "", "3000"]);
  }
});

test("without stored results the same notebook computes, and stores only format 2", async () => {
  const folder = notebookFolder();
  const computed = ALL_FOUND.map((shown) => shown && `computed\n${shown}`);
  assert.deepEqual(await runNotebook(folder), computed);
  assert.deepEqual(fs.readdirSync(join(folder, ".async-node-cache")), ["results-v2"]);
});

test("a result of format 1 keeps its age, is carried over, and is cleared with the new ones", async (t) => {
  const folder = notebookFolder("cache-notebook-v1");
  const k = await kernelFor(t, { folder });
  const [first, second] = fs.readFileSync(join(folder, "cells.txt"), "utf8").split(/^-----\n/m);
  const counts = () => [entriesIn(folder, 1).length, entriesIn(folder, 2).length];
  assert.equal((await k.ok(first)).stdout, "");
  assert.equal((await k.ok(first.replace("One round", "A round"))).stdout, "");
  assert.deepEqual(counts(), [18, 1]);
  await k.ok("await loops.clear()");
  assert.deepEqual(counts(), [17, 0]);
  assert.equal((await k.ok(first)).stdout, "computed\n");

  await k.ok(second);
  const brief = second.replace("})\nawait careful", "}, { maxAge: 60_000 })\nawait careful");
  assert.equal((await k.ok(brief)).stdout, "computed\n");
  await k.ok("await cache.clear()");
  assert.deepEqual(fs.readdirSync(join(folder, ".async-node-cache")), []);
});

test("the code of format 1 is loaded only where such results exist", async (t) => {
  const loaded = `${IMPORT}await cache(() => 1)(); Object.keys(require.cache).some((file) => file.includes("format-1"))`;
  await (await kernelFor(t)).gives(loaded, "false");
  await (await kernelFor(t, { folder: notebookFolder("cache-notebook-v1") })).gives(loaded, "true");
});

/** Gives whether each function, run in turn as a cached one, had to compute. */
async function computes(k, functions, before = "") {
  const outcomes = [];
  for (const code of functions) {
    const entries = () => (fs.existsSync(join(k.folder, ".async-node-cache")) ? entriesIn(k.folder, 2).length : 0);
    const count = entries();
    await k.ok(`${IMPORT}${before}\nawait cache(${code})(3)`);
    outcomes.push(entries() > count);
  }
  return outcomes;
}

test("types, comments, spacing and spelling are no part of a key", async (t) => {
  const k = await kernelFor(t);
  for (const spellings of [
    [
      'n => { const o = { a: "x", n }; return [o, 1000, new Map().size] }',
      "(n: number): unknown => {\n  // why\n  const o: object = { 'a': 'x', n: n } satisfies {};;\n  return ([o!, 1_000 as 1000, (new Map<1, 2>).size,])\n}",
      "<T,>(n?: T) => { type U = T; interface V {} const o = { a: `\\x78`, /* so */ n }; return [<any>o, 0x3e8, new Map().size] }",
    ],
    [
      "function (n) { class A { x = n; m() { return 1 } } return new A().m() }",
      "function (this: void, n: 1) { abstract class A<T> implements B { declare y: 1; private readonly x: 1 = n; abstract z(): void; m(): 1; public m() { return 1 } } return new A().m() }",
    ],
  ]) {
    assert.deepEqual(await computes(k, spellings), [true, ...spellings.slice(1).map(() => false)]);
  }
});

test("any difference in meaning is part of a key", async (t) => {
  const k = await kernelFor(t);
  const bodies = [
    ["1", '"1"', "1n", "`${1}`", "null", '"null"', "/1/", "/1/g", "[1]", "[, 1]", "[1, ,]", "[...[1]]", "n", "this"],
    ["(n + 1) * 2", "n + 1 * 2", "n - 1 * 2", "n++", "++n", "n.a", "n?.a", 'n["a"]', "n[n]", "n.n"],
    ["n?.valueOf?.()", "n?.valueOf()", "String.raw`\\n`", "String.raw`\n`", "{ n }", "{ [n]: n }", "{ a: n }"],
    ["{ get a() { return 1 } }.a", "{ a() { return 1 } }.a.length", "typeof function () {}", "typeof function* () {}"],
    [
      "typeof async function () {}",
      "typeof class { a = 1 }",
      "typeof class { static a = 1 }",
      "typeof class { #a = 1 }",
    ],
    ['(function () { "use strict" })()', '(function () { ("use strict") })()'],
    ["typeof class { constructor(a) {} }", "typeof class { constructor(public a) {} }"],
    ["{ ...((__proto__) => ({ __proto__ }))(1) }", "{ ...((__proto__) => ({ __proto__: __proto__ }))(1) }"],
    ["(() => { enum E { A } return E })()", "(() => { enum E { A = 1 } return E })()"],
    [
      "(() => { let a })()",
      "(() => { var a })()",
      "(() => { if (n) return 1 })()",
      "(() => { if (n); else return 1 })()",
    ],
  ].flat();
  const functions = bodies.map((body) => `function (n) { "use strict"; return ${body} }`);
  const outcomes = await computes(k, functions);
  assert.deepEqual(
    bodies.filter((_, index) => !outcomes[index]),
    [],
  );
});

test("functions that stand close together are told apart", async (t) => {
  const k = await kernelFor(t);
  await k.gives(
    `${IMPORT}const both = (a = () => 1, b = () => 2) => [a, b], chain = () => () => () => 3, text = \`\u2028\`
    const all = [...both(), chain()(), () => 4, () => [], () => ({})]
    JSON.stringify(await Promise.all(all.map((fn) => cache(fn)())))`,
    "'[1,2,3,4,[],{}]'",
  );
});

test("a key sees what the compiler builds into a function from outside it", async (t) => {
  const folder = temporaryFolder();
  const k = await kernelFor(t, { folder });
  const folded = "await cache(() => { enum Inner { X = Outer.Y + 1 } return Inner.X })()";
  await k.gives(`${IMPORT}enum Outer { Y = 1 }\n${folded}`, "2");
  await k.gives(`${IMPORT}enum Outer { Y = 5 }\n${folded}`, "6");
  const fields = "await cache(() => Object.keys(new (class { a?: number })()))()";
  await k.gives(fields, "[ 'a' ]");
  writeFiles(folder, { "tsconfig.json": '{ "compilerOptions": { "useDefineForClassFields": false } }' });
  await k.gives(fields, "[]");
});

test("a key sees which export a required file imports, its JSX factory, and strict mode", async (t) => {
  const k = await kernelFor(t);
  const factory = 'const H = { a: () => "a", b: () => "b" }; export const f = () => <p />';
  for (const [name, text, expected] of [
    ["s.ts", 'import { dirname as pick } from "node:path"; export const f = () => pick("a/b")', "'a'"],
    ["s.ts", 'import { basename as pick } from "node:path"; export const f = () => pick("a/b")', "'b'"],
    ["v.tsx", `/** @jsxRuntime classic */\n/** @jsx H.a */\n${factory}`, "'a'"],
    ["v.tsx", `/** @jsxRuntime classic */\n/** @jsx H.b */\n${factory}`, "'b'"],
  ]) {
    writeFiles(k.folder, { [name]: text });
    await k.gives(`${IMPORT}await cache(require("./${name}").f)()`, expected);
  }
  const self = `${IMPORT}await cache(function () { return typeof this })()`;
  await k.gives(`"use strict"\n${self}`, "'undefined'");
  await (await kernelFor(t, { folder: k.folder })).gives(self, "'object'");
});

test("an own file is keyed as it was loaded, less its types and comments", async (t) => {
  const folder = temporaryFolder({ "lib.ts": "export const make = () => (n) => n + 1" });
  const k = await kernelFor(t, { folder });
  const before = 'import { make } from "./lib.ts"';
  assert.deepEqual(await computes(k, ["make()"], before), [true]);
  writeFiles(folder, { "lib.ts": "// Adds.\nexport const make = () =>\n  (n: number) => (n + 1)" });
  assert.deepEqual(await computes(k, ["make()"], before), [false]);
  writeFiles(folder, { "lib.ts": "export const make = () => (n) => n + 2" });
  assert.deepEqual([await computes(k, ["make()"]), await computes(k, ["make()"], before)], [[false], [true]]);
});

test("a function is keyed alike on every thread, and long after its cell", async (t) => {
  const k = await kernelFor(t);
  await k.ok(`${IMPORT}import { caller } from "async-node-kernel"; const kept = []`);
  await k.ok("kept.push(async (n: number) => { console.log('computed'); enum E { A = 2 } return await n * E.A })");
  assert.equal((await k.ok("await caller.toThread(() => cache(kept[0])(2))")).stdout, "computed\n");
  await k.finish(Array.from({ length: 1100 }, (_, n) => k.submit(`${n}`)).at(-1));
  const cell = await k.ok("await cache(kept[0])(2)");
  assert.deepEqual([cell.stdout, cell.value], ["", "4"]);
});
