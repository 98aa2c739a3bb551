// Wherever a file has put a function, a thread and a cache key follow the variables that it uses.
import assert from "node:assert/strict";
import { test } from "node:test";
import { kernelFor } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";
import { assertSame, assertWarns, folderWithLibraries } from "../../support/same-answer.js";

const HEAD = 'import _ from "lodash"; export const tax = { rate: 1 };';
const TAXED = "(n) => n * tax.rate";
/** By where the function is: the rest of the file, and how `x` gives twice the rate. */
const PLACES = {
  "a package's function": [`export const x = _.flow([${TAXED}])`, "x(2)"],
  "variables that V8 drops": [
    "function taxed(n) { return n * tax.rate }; const inner = _.curry(taxed); export const x = _.flow([inner])",
    "x(2)",
  ],
  "a member": [`export const x = { f: _.flow([${TAXED}]) }`, "x.f(2)"],
  "a closure": [
    `const make = () => { const f = _.flow([${TAXED}]); return (n) => f(n) }; export const x = make()`,
    "x(2)",
  ],
  "an argument": ["export const x = _.partial((of, n) => n * of.rate, tax)", "x(2)"],
  "a schema": [`import { z } from "zod"; export const x = z.number().transform(${TAXED})`, "x.parse(2)"],
  "a Map": [`export const x = new Map([["a", ${TAXED}]])`, 'x.get("a")(2)'],
  "a list": [`export const x = [{ f: ${TAXED} }]`, "x[0].f(2)"],
  "a getter": ["export const x = { get twice() { return 2 * tax.rate } }", "x.twice"],
  "a private field": [
    `class Job { #f; constructor(f) { this.#f = f } run() { return this.#f(2) } }; export const x = new Job(${TAXED})`,
    "x.run()",
  ],
  "a superclass": [
    "class Base { twice() { return 2 * tax.rate } }; class Item extends Base {}; export const x = new Item()",
    "x.twice()",
  ],
  "a let": [`let f = ${TAXED}; export const use = (g) => (f = g); export const x = (n) => f(n)`, "x(2)"],
  "a bound function": ["function taxed(n) { return n * tax.rate }; export const x = taxed.bind(null, 2)", "x()"],
  "a proxy": ["export const x = new Proxy({}, { get: () => 2 * tax.rate })", "x.any"],
  "a WeakMap": [
    `const key = {}; const all = new WeakMap([[key, ${TAXED}]]); export const x = () => all.get(key)(2)`,
    "x()",
  ],
  "an emitter": [
    'import Emitter from "node:events"; export const x = new Emitter(); x.on("ask", (tell) => tell(2 * tax.rate))',
    'new Promise((resolve) => x.emit("ask", resolve))',
  ],
};

async function start(t, files) {
  const k = await kernelFor(t, { folder: folderWithLibraries(files) });
  await k.ok('import { cache, caller } from "async-node-kernel"; caller.pool.configure({ maxThreads: 1 })');
  return k;
}

/** `use` gives twice `tax.rate`. */
async function assertFollows(k, use) {
  for (const rate of [3, 4]) {
    const { value, stderr } = await k.ok(
      `tax.rate = ${rate}; [await caller.toThread(() => ${use}), await cache(() => ${use})()].join()`,
    );
    assert.deepEqual([value, stderr], [`'${2 * rate},${2 * rate}'`, ""]);
  }
}

test("a function's variables follow the notebook's, wherever its file keeps it", async (t) => {
  const places = Object.entries(PLACES);
  const k = await start(t, Object.fromEntries(places.map(([, [text]], index) => [`${index}.ts`, HEAD + text])));
  for (const [index, [place, [, use]]] of places.entries())
    await t.test(place, async () => {
      await k.ok(`import { tax, x } from "./${index}.ts"`);
      await assertFollows(k, use);
    });
});

test("so do those of a default export, a CommonJS export, and a function in another file's registry", async (t) => {
  const k = await start(t, {
    "default.ts": `${HEAD} export default(_.flow([${TAXED}]))`,
    "index.ts": 'export { default as x, tax } from "./default.ts"',
    "old.cjs": `const _ = require("lodash"); const tax = (exports.tax = { rate: 1 }); exports.x = _.flow([${TAXED}])`,
    "registry.ts": "export const rules = new Map(); export const apply = (name, n) => rules.get(name)(n)",
    "plugin.ts": `${HEAD} import { rules } from "./registry.ts"; rules.set("tax", ${TAXED})`,
    "app.ts": 'export { apply } from "./registry.ts"; export { tax } from "./plugin.ts"',
  });
  await k.ok('import { tax, x } from "./index.ts"');
  await assertFollows(k, "x(2)");
  await k.ok('const { tax, x } = require("./old.cjs")');
  await assertFollows(k, "x(2)");
  await k.ok('import { tax, apply } from "./app.ts"');
  await assertFollows(k, 'apply("tax", 2)');
});

test("so do those of functions that come as a whole module", async (t) => {
  const k = await start(t, {
    "rules.ts": `${HEAD} export const taxed = ${TAXED}`,
    "flow.ts": 'import _ from "lodash"; import * as rules from "./rules.ts"; export const x = _.flow([rules.taxed])',
    "rules.cjs": `const tax = (exports.tax = { rate: 1 }); exports.taxed = ${TAXED}`,
    "proxy.cjs": 'const hidden = new Proxy(require("./rules.cjs").taxed, {}); exports.x = (n) => hidden(n)',
  });
  await k.ok('import { tax } from "./rules.ts"; import { x } from "./flow.ts"');
  await assertFollows(k, "x(2)");
  await k.ok('const { tax } = require("./rules.cjs"); const { x } = require("./proxy.cjs")');
  await assertFollows(k, "x(2)");
});

test("a template's helper from another file gets its data, and its package's setting is warned of", async (t) => {
  const k = await start(t, {
    "helper.ts": `${HEAD} import Big from "big.js"; function third() { return Big(tax.rate).div(3) }; _.mixin({ third })`,
    "page.ts": 'import _ from "lodash"; import "./helper.ts"; export const render = _.template("<%= _.third() %>")',
  });
  await k.ok('import { render } from "./page.ts"; import { tax } from "./helper.ts"; tax.rate = 2');
  await assertSame(k, "render()");
  await k.ok('import Big from "big.js"; Big.DP = 2');
  await assertWarns(k, "await caller.toThread(() => render())", /ran Big.DP = /);
});

test("such a function sees globalThis, and an edit to it counts, unless it is to a comment", async (t) => {
  const fileWith = (body) => ({ "hidden.ts": `export const x = new Proxy({}, { get: () => ${body} })` });
  const k = await start(t, fileWith("globalThis.rate"));
  const cached = '(await cache(() => (console.log("run"), x.any))())';
  const shown = async (code) => {
    const { stdout, value } = await k.ok(`import { x } from "./hidden.ts"; ${code}; ${cached}`);
    await assertSame(k, "x.any");
    return stdout + value;
  };
  assert.deepEqual([await shown("globalThis.rate = 2"), await shown("globalThis.rate = 3")], ["run\n2", "run\n3"]);
  writeFiles(k.folder, fileWith("/* the same */ globalThis.rate"));
  assert.equal(await shown(""), "3");
  writeFiles(k.folder, fileWith("globalThis.rate + 1"));
  assert.equal(await shown(""), "run\n4");
});

test("the rest of the file stays out of it", async (t) => {
  const k = await start(t, {
    "mixed.ts": `${HEAD} import Big from "big.js"; const id = Math.random(); export const label = () => Big(id).toFixed()
      export const x = _.flow([${TAXED}])`,
  });
  await k.ok('import { tax, x, label } from "./mixed.ts"; import Big from "big.js"; Big.DP = 2');
  await assertFollows(k, "x(2)");
  assert.match((await k.ok("await caller.toThread(label)")).stderr, /"id" of mixed.ts has another value/);
});

test("a long chain in a file's variable is followed to its end", async (t) => {
  const k = await start(t, {
    "chain.ts": `export const last = { n: 1 }; let first = last; for (let n = 0; n < 2400; n++) first = { next: first }
      export function read() { let link = first; while (link.next) link = link.next; return link.n }`,
  });
  await k.ok('import { last, read } from "./chain.ts"');
  await assertSame(k, "read()");
  await k.ok("last.n = 2");
  await assertSame(k, "read()");
});
