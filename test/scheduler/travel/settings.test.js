// What neither a thread nor a cache key can be given is warned of, and is right once it is done everywhere.
import assert from "node:assert/strict";
import { test } from "node:test";
import { kernelFor } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";
import { assertSame, assertWarns, folderWithLibraries } from "../../support/same-answer.js";

const FILES = {
  "setup.ts": 'import Big from "big.js"; Big.DP = 2',
  "money.ts": 'import Big from "big.js"; export function setDigits(n: number) { Big.DP = n }',
  "thirds.ts": 'import "./setup.ts"; import Big from "big.js"; export const third = () => String(Big(1).div(3))',
  "sums.ts": "Array.prototype.sum = function () { return this.reduce((a, b) => a + b) }",
  "rate.ts": "export const rate = () => 1",
  "price.ts": 'import { rate } from "./rate.ts"; export const price = () => rate()',
  "fee.cjs": "exports.fee = () => 1",
  "helpers.ts":
    'import _ from "lodash"; export const tax = { rate: 1 }; _.mixin({ taxed: (n) => n * tax.rate }); export const total = () => _.taxed(2)',
};
const THIRD = "String(Big(1).div(3))";

async function start(t) {
  const k = await kernelFor(t, { folder: folderWithLibraries(FILES) });
  await k.ok(`import { cache, caller } from "async-node-kernel"; import Big from "big.js"; import _ from "lodash"
    import moment from "moment"; caller.pool.configure({ maxThreads: 1 })`);
  return k;
}

for (const [code, use, warning] of [
  ['import "moment/locale/de.js"', 'moment.utc(0).format("LL")', /ran import "moment\/locale\/de.js"/],
  ['import "moment-timezone"', "typeof moment.tz", /ran import "moment-timezone"/],
  ['import "./setup.ts"', THIRD, /setup.ts ran Big.DP = .*Import that file/],
  ['await import("./setup.ts")', THIRD, /setup.ts ran Big.DP = /],
  ['import { setDigits } from "./money.ts"; setDigits(3)', THIRD, /ran Big.DP = ... in setDigits/],
  ["const use = (n) => (Big.DP = n); function setUp() { use(3) }; setUp()", THIRD, /ran Big.DP = /],
  ["Object.assign(Big, { DP: 3 })", "Big.DP", /ran Object.assign\(Big, /],
  ['["a"].forEach((name) => _.mixin({ [name]: () => 1 }))', "typeof _.a", /ran _.mixin/],
  ["[{ b: () => 1 }].forEach(_.mixin)", "typeof _.b", /ran _.mixin/],
  ['console.log(moment.locale("en-gb"))', 'moment.utc(1e9).format("L")', /ran moment.locale/],
  ["const options = _.templateSettings; options.variable = 'it'", "_.templateSettings.variable", /ran options.var/],
  [
    'import Decimal from "decimal.js"; const same = Decimal.config({ precision: 3 })',
    "Decimal.precision",
    /ran Decimal.config/,
  ],
  ["function setUp(library) { library.DP = 3 }; setUp(Big)", THIRD, /ran library.DP = ... in setUp/],
  ["for (const each of [_, Big]) each.DP = 3", THIRD, /ran each.DP = /],
  ['(await import("big.js")).default.DP = 3', THIRD, /ran import\("big.js"\).default.DP = /],
  ['require("moment/locale/fr")', 'moment.utc(0).format("LL")', /ran import "moment\/locale\/fr"/],
  ["var load = () => { Big.DP = 3; return [1] }, rows = load()", THIRD, /ran Big.DP = ... in load/],
  ['moment.updateLocale("en", { invalidDate: "none" })', "moment(NaN).format()", /ran moment.updateLocale/],
  ["globalThis.fetch = () => 1", 'typeof fetch("data:,")', /fetch was patched/],
  ["Date.prototype.toJSON = () => 1", "JSON.stringify(new Date(0))", /Date.prototype.toJSON was patched/],
  ['import "./sums.ts"', "[1, 2].sum?.()", /Array.prototype.sum was patched/],
]) {
  test(`a thread and the cache are warned of, and then given: ${code}`, async (t) => {
    const k = await start(t);
    await k.ok(code, { cellId: "setting" });
    await assertWarns(k, `await caller.toThread(() => ${use})`, warning);
    await assertWarns(k, `await cache(() => (console.log("run"), ${use}))()`, /the cache does not see it/);
    await assertSame(k, "Math.max(1, 2)");
    await k.ok(`// everywhere\n${code}`, { cellId: "setting" });
    await assertSame(k, use);
    const cached = await k.ok(`await cache(() => (console.log("run"), ${use}))()`);
    assert.deepEqual([cached.stdout, cached.stderr], ["run\n", ""]);
  });
}

test("work on data, and a setting that the task's own file makes, stay quiet", async (t) => {
  const k = await start(t);
  await k.ok(`import { third } from "./thirds.ts"; import { env } from "node:process"; env.ANK_QUIET = "1"
    const row = {}; _.set(row, "a.b", 1); _.merge(row, { c: 2 }); function show() { console.log(_.sum([1])) }; show()`);
  await k.ok(
    "const total = (list) => _.sum(list); total([1]); _.eachRight([1], () => {}); _.times(2, () => {}); _.reverse([1, 2]); _.parseInt('1'); _.initial([1, 2])",
  );
  await assertSame(k, `[third(), ${THIRD}, _.keys(row), env.ANK_QUIET]`);
});

test("a setting that one task has left on its thread is warned of in the next", async (t) => {
  const k = await start(t);
  const precise = `await caller.toThread(() => { Big.DP = 3; return ${THIRD} })`;
  for (const _ of [1, 2]) assert.equal((await k.ok(precise)).stderr, "");
  await assertSame(k, "_.sum([1, 2])");
  await assertWarns(k, `await caller.toThread(() => ${THIRD})`, /An earlier task ran Big.DP = /);
  await k.ok('// thread\n_.templateSettings.variable = "it"; 0');
  await assertWarns(k, "await caller.toThread(() => _.template('a')())", /An earlier task ran _.templateSettings/);
});

test("a module that a task loads by itself has its state, or a warning of its settings", async (t) => {
  const k = await start(t);
  writeFiles(k.folder, {
    "scale.cjs": "let factor = 1; exports.set = (n) => (factor = n); exports.scale = (n) => n * factor",
    "front.cjs": 'exports.scale = (n) => require("./scale.cjs").scale(n)',
    "config.ts": "export const config = { rate: 1 }",
  });
  await k.ok(`import { scale } from "./front.cjs"; import { config } from "./config.ts"
    require("./scale.cjs").set(10); config.rate = 7`);
  await assertSame(k, "scale(4)");
  await k.gives('await caller.toThread(async () => (await import("./config.ts")).config.rate)', "7");
  await k.ok("Big.DP = 2");
  await assertWarns(k, 'await caller.toThread(async () => (await import("big.js")).default.DP)', /ran Big.DP = /);
});

test("a file's record of what it has met is no memo", async (t) => {
  const k = await start(t);
  writeFiles(k.folder, {
    "records.ts": `const codes = new Map(), seen = new Set(), squares = new Map()
      export const encode = (word) => { if (!codes.has(word)) codes.set(word, codes.size); return codes.get(word) }
      export const isNew = (word) => !seen.has(word) && Boolean(seen.add(word))
      export const square = (n) => { if (!squares.has(n)) squares.set(n, n * n); return squares.get(n) }`,
  });
  await k.ok('import { encode, isNew, square } from "./records.ts"');
  await assertWarns(k, 'await caller.map(["a", "b"], encode)', /changed its copy of "codes"/);
  await assertWarns(k, 'await caller.map(["a", "a"], isNew)', /changed its copy of "seen"/);
  await assertWarns(k, 'await cache((word) => encode(word))("a")', /not cached: "codes" changed/);
  assert.equal((await k.ok("await caller.map([3, 4], square); await cache((n) => square(n))(5)")).stderr, "");
});

test("a file's URL, Intl object and added properties are brought up to date", async (t) => {
  const k = await start(t);
  writeFiles(k.folder, {
    "kinds.ts": `export const weights = Object.assign(new Float64Array([2]), { scale: 1 }), api = new URL("http://localhost/a")
      export const query = new URLSearchParams("a=1"), formats = { number: new Intl.NumberFormat("en") }
      export const show = () => [weights.scale, api.href, String(query), formats.number.format(1.5)]`,
  });
  await k.ok('import { api, formats, query, show, weights } from "./kinds.ts"');
  await assertSame(k, "show()");
  await k.ok(
    'weights.scale = 4; api.pathname = "/b"; query.set("a", "2"); formats.number = new Intl.NumberFormat("de")',
  );
  await assertSame(k, "show()");
});

test("a global that a task has set gives way to the notebook's", async (t) => {
  const k = await start(t);
  await k.gives("const read = () => (globalThis.table ??= { rate: 2 }).rate; await caller.toThread(read)", "2");
  await k.gives("globalThis.table = { rate: 100 }; await caller.toThread(read)", "100");
});

test("the cache warns that it cannot see into eval", async (t) => {
  const k = await start(t);
  await assertWarns(k, 'var rate = 2; await cache((n) => eval("n * rate"))(3)', /text for eval or Function/);
});

test("a package's counter is warned of", async (t) => {
  const k = await start(t);
  await k.ok('import nextId from "lodash/uniqueId.js"');
  await assertSame(k, "_.range(2)");
  await assertWarns(k, "await caller.toThread(() => _.uniqueId())", /uniqueId keeps a count/);
  await assertWarns(k, "await caller.map([1], () => nextId())", /uniqueId keeps a count/);
});

test("what only a package can see is warned of: its helper's data, a seed, and objects that it knows", async (t) => {
  const k = await start(t);
  await k.ok("// everywhere\nconst rates = { eur: 2 }; _.mixin({ eur: () => rates.eur })");
  await assertSame(k, "_.eur()");
  await assertWarns(k, "rates.eur = 3; await caller.toThread(() => _.eur())", /"rates" has changed/);

  await k.ok('import { Set as Picked } from "immutable"; const rows = _.range(20).map((id) => ({ id }))');
  await k.ok("const ids = Picked(rows.map(({ id }) => id))");
  await assertSame(k, "ids.has(rows[3].id)");
  await assertWarns(
    k,
    "const picked = Picked(rows); await caller.toThread(() => picked.has(rows[3]))",
    /by their identity/,
  );

  await assertWarns(
    k,
    "Math.random = () => 0.5; await caller.toThread(() => String(Big(1)))",
    /Math.random was patched/,
  );
});

test("the data of a helper that a file has given to a package travels", async (t) => {
  const k = await start(t);
  await k.ok('import { tax, total } from "./helpers.ts"; tax.rate = 3');
  const { value, stderr } = await k.ok("await caller.toThread(total)");
  assert.deepEqual([value, stderr], ["6", ""]);
});

test("a new thread runs everywhere cells in the order in which they last ran, after what they build on", async (t) => {
  const k = await start(t);
  const cells = { first: "Big.DP = 2; const base = 1", second: "Big.DP = 4; const more = base + 1" };
  for (const cellId of ["first", "second", "first", "second", "first"]) {
    await k.ok(`// everywhere\n${cells[cellId]}`, { cellId });
    await k.ok("await caller.pool.restart()");
    await assertSame(k, `[${THIRD}, typeof more]`);
    await k.gives(`${THIRD} === await cache(() => ${THIRD})()`, "true");
  }
});

test("an edit to a file that an everywhere cell imports reaches threads and keys when it runs again", async (t) => {
  const k = await start(t);
  for (const digits of [2, 3]) {
    writeFiles(k.folder, { "setup.ts": `import Big from "big.js"; Big.DP = ${digits}` });
    await k.ok('// everywhere\nimport "./setup.ts"', { cellId: "setup" });
    await assertSame(k, THIRD);
    await k.gives(`(await cache(() => ${THIRD})()).length`, String(digits + 2));
  }
});

test("a file that has been edited is warned of until it is imported again", async (t) => {
  const k = await start(t);
  const load = 'import { price } from "./price.ts"; const { fee } = require("./fee.cjs")';
  await k.ok(load);
  writeFiles(k.folder, { "rate.ts": FILES["rate.ts"] });
  await assertSame(k, "[price(), fee()]");
  writeFiles(k.folder, { "rate.ts": "export const rate = () => 2", "fee.cjs": "exports.fee = () => 2" });
  await assertWarns(k, "await caller.toThread(() => price())", /rate.ts has changed since it was imported/);
  await assertWarns(k, "await caller.toThread(() => fee())", /fee.cjs has changed/);
  await k.ok('import "./rate.ts"');
  await assertWarns(k, "await caller.toThread(() => price())", /rate.ts has changed/);
  await k.ok(load);
  await assertSame(k, "[price(), fee()]");
});

test("a file that is loaded on first use is as new on a thread as it is here", async (t) => {
  const k = await start(t);
  writeFiles(k.folder, {
    "lazy.cjs": 'exports.viaRequire = () => require("./late.cjs").value',
    "lazy.mjs": `import { createRequire } from "node:module"; const require = createRequire(import.meta.url)
      export const viaImport = () => require("./late.cjs").value`,
  });
  await k.ok("caller.pool.configure({ maxThreads: 1 })");
  for (const [value, [load, use]] of [
    ...Array(2).fill(['var { viaRequire } = require("./lazy.cjs")', "viaRequire()"]),
    ...Array(2).fill(['import { viaImport } from "./lazy.mjs"', "viaImport()"]),
  ].entries()) {
    writeFiles(k.folder, { "late.cjs": `exports.value = ${value}` });
    await k.ok(load);
    await k.gives(use, String(value));
    await assertSame(k, use);
  }
});

test("a key sees the working folder if the function may use it", async (t) => {
  const k = await start(t);
  writeFiles(k.folder, { "north/name.txt": "north", "south/name.txt": "south" });
  await k.ok(`import { readFileSync } from "node:fs"
    const read = cache(() => readFileSync("name.txt", "utf8")), where = cache(() => process.cwd().slice(-5))
    const draw = cache(() => Math.random()), drawn = await draw()`);
  const all = "[await read(), await where(), (await draw()) === drawn]";
  await k.gives(`process.chdir("north"); ${all}`, "[ 'north', 'north', true ]");
  await k.gives(`process.chdir("../south"); ${all}`, "[ 'south', 'south', true ]");
});

test("a time zone that is set reaches running threads and keys", async (t) => {
  const k = await start(t);
  for (const change of [
    "0",
    'process.env.TZ = "Asia/Tokyo"',
    'process.env.TZ = "America/Lima"',
    "delete process.env.TZ",
  ]) {
    await k.ok(change);
    await assertSame(k, "new Date(0).getHours()");
    await k.gives("new Date(0).getHours() === await cache(() => new Date(0).getHours())()", "true");
  }
});

test("a result that was stored under a setting does not serve a kernel without it", async (t) => {
  const k = await start(t);
  const call = `await cache(() => ${THIRD})()`;
  await k.gives(`Big.DP = 2; ${call}`, "'0.33'");
  const later = await kernelFor(t, { folder: k.folder });
  await later.gives(`import { cache } from "async-node-kernel"; import Big from "big.js"; (${call}).length`, "22");
});

test("a block's variable with the name of an import is no setting", async (t) => {
  const k = await start(t);
  await k.ok("for (const _ of [new URLSearchParams()]) _.append(1, 2)");
  await assertSame(k, "_.sum([1, 2])");
});

test("an argument with methods that several tasks change is warned of, and plain data is not", async (t) => {
  const k = await start(t);
  await k.ok("const dice = { n: 1, roll() { return this.n++ } }, row = { n: 1 }");
  const twice = (call) => `await Promise.all([1, 2].map(() => ${call}))`;
  await assertWarns(k, twice("caller.toThread((each) => each.roll(), dice)"), /an argument that other tasks get too/);
  await assertWarns(k, "await caller.map([{ dice }, { dice }], ({ dice }) => dice.roll())", /an argument that other/);
  for (const quiet of [
    twice("caller.toThread((each) => each.n++, row)"),
    "await caller.toThread((d) => d.roll(), dice)",
  ])
    assert.equal((await k.ok(quiet)).stderr, "");
});

test("the bound methods of Intl travel, and a key sees the environment that is read by a prefix", async (t) => {
  const k = await start(t);
  await k.ok(
    `const { format } = new Intl.NumberFormat("de"), order = new Intl.Collator("en", { numeric: true }).compare`,
  );
  await assertSame(k, '[format(1234.5), ["a10", "a9"].sort(order)]');
  await k.ok(`const app = cache(() => Object.entries(process.env).filter(([key]) => key.startsWith("APP_")).join())`);
  for (const value of [1, 2]) await k.gives(`process.env.APP_X = "${value}"; await app()`, `'APP_X,${value}'`);
});

const DECIMAL = 'import Decimal from "decimal.js"; const digits = { precision: 3 }';

test("a setting is seen under any name for its package", async (t) => {
  const k = await kernelFor(t, { folder: folderWithLibraries(FILES) });
  await k.ok(`import { caller } from "async-node-kernel"; import _ from "lodash"; ${DECIMAL}
    const list = [Decimal], byName = { decimal: Decimal }, map = new Map([["decimal", Decimal]])
    function pick(name) { return byName[name] } function setAll(_, libraries) { for (const one of libraries) one.set(digits) }
    async function load() { Decimal.set(digits); return [1] }
    class Loader { constructor() { this.#setUp() } #setUp() { Decimal.set(digits) } } class Special extends Loader {}
    const app = { start() { this.setUp(); return 1 }, setUp() { Decimal.set(digits) } }`);
  const task = "await caller.toThread(() => Decimal.precision)";
  const missed = [];
  for (const code of [
    "for (const a of [Decimal]) a.set(digits)",
    "for (const b of list) b.set(digits)",
    "for (var c of [Decimal, new Map()]) c.set(digits)",
    "list.forEach((d) => d.config(digits))",
    "list.map((e) => e.set(digits)); 0",
    "for (const [, f] of map) f.set(digits)",
    "for (const [, g] of Object.entries(byName)) g.precision = 3",
    "for (const { h } of [{ h: Decimal }]) h.set(digits)",
    "{ const i = digits ? Decimal : undefined; i?.set(digits) }",
    "{ let j; j = Decimal; Object.assign(j, digits) }",
    "{ const setUp = (k) => { k.set(digits) }; setUp(Decimal) }",
    "((l) => l.set(digits))(Decimal); 0",
    "byName.decimal.set(digits); 0",
    "list[0].set(digits); 0",
    'map.get("decimal").set(digits); 0',
    'pick("decimal").set(digits); 0',
    'Decimal["set"](digits); 0',
    "setAll(0, list)",
    '(await import("decimal.js")).default.set(digits); 0',
    'await import("decimal.js").then(({ default: m }) => m.set(digits)); 0',
    '{ const [{ Decimal: n }] = await Promise.all([import("decimal.js")]); n.set(digits) }',
    'require("decimal.js").set(digits); 0',
    "digits && Decimal.set(digits); 0",
    "digits ? Decimal.set(digits) : 0; 0",
    "Decimal.set(digits), 0",
    "var kept = (Decimal.precision = 3)",
    '_.set(Decimal, "precision", 3); 0',
    "var rows = [1].map((row) => { Decimal.precision = 3; return row })",
    "var parseRow = (row) => { Decimal.precision = 3; return row }; [1].map(parseRow)",
    "var made = new Loader()",
    "new (class extends Object { constructor() { super(); Decimal.set(digits) } })(); 0",
    "var made = new Special()",
    "console.log(app.start())",
    "var main = async () => { console.log(await load()) }; await main().catch(console.error)",
  ]) {
    await k.ok(code, { cellId: "setting" });
    if (!/If that changed a setting/.test((await k.ok(task)).stderr)) missed.push(code);
    await k.ok(`// everywhere\n${code}`, { cellId: "setting" });
    assert.equal((await k.ok(task)).stderr, "", code);
  }
  assert.deepEqual(missed, []);
});

test("local variables that only come near a package stay quiet", async (t) => {
  const k = await start(t);
  await k.ok(`${DECIMAL}; const rows = [{ size: 1, at: 0 }], maps = [new Map()], prices = [new Decimal(1)]
    function index(list) { return new Map(_.toPairs(list)) }
    for (const row of _.sortBy(rows)) row.size = 2
    for (const map of _.values(maps)) map.set(1, 2)
    for (const price of prices) price.add(1)
    _.each(rows, (row) => { row.size = 3 })
    { const days = [0].map(Big); days.push(1); days.length = 0 }
    { const context = { _, cache: new Map() }; context.cache.set(1, 2) }
    { const found = index(rows); found.set(1, 2) }
    { const Big = new Map(); Big.set(1, 2) }
    { const day = moment(0); day.locale("en") }
    await Promise.resolve(rows).then((list) => _.sumBy(list, "size")); rows.map((row) => _.keys(row)); 0`);
  await k.ok('const again = require("lodash"); require("lodash").chunk(["a"])');
  await k.ok(`_.set(rows[0], "a.b", 1); for (const row of rows) { _.defaults(row, { c: 1 }); _.unset(row, "c") }
    function clean(row) { const copy = { ...row }; _.update(copy, "a", String); _.merge(copy, row); return copy }
    const cleaned = rows.map(clean), merged = _.merge({}, _.templateSettings), root = Decimal.sqrt(2); moment.utc(0)`);
  await assertSame(k, `[_.sum([1]), Decimal.precision, moment.utc(0).year(), ${THIRD}]`);
});

test("a setting under another name is seen in a file, and in an earlier task", async (t) => {
  const k = await start(t);
  writeFiles(k.folder, {
    "all.ts": 'import Big from "big.js"; function setUp() { for (const one of [Big]) one.DP = 3 } setUp()',
  });
  await k.ok('import "./all.ts"');
  await assertWarns(k, `await caller.toThread(() => ${THIRD})`, /all.ts ran one.DP = /);
  const task = (step) =>
    `await caller.toThread(async () => { const { Decimal: D } = await import("decimal.js"); ${step} })`;
  for (const _ of [1, 2]) assert.equal((await k.ok(task("D.set({ precision: 3 })"))).stderr, "");
  await assertWarns(k, task("return D.precision"), /An earlier task ran D.set/);
});

test("a plug-in whose name is put together is a setting of its package", async (t) => {
  const k = await start(t);
  await k.ok('await Promise.all(["de"].map((name) => import(`moment/locale/${name}.js`)))');
  await assertWarns(k, 'await caller.toThread(() => moment.utc(0).format("LL"))', /ran import "moment\/\.\.\."/);
});

test("a file's setting is seen in a function or a class whose result it keeps", async (t) => {
  for (const code of [
    "function load() { Big.DP = 3; return 1 } export const rows = load()",
    "class Loader { constructor() { this.setUp() } setUp() { Big.DP = 3 } } export const loader = new Loader()",
  ]) {
    const k = await start(t);
    writeFiles(k.folder, { "load.ts": `import Big from "big.js"; ${code}` });
    await k.ok('import * as loaded from "./load.ts"');
    await assertWarns(k, `await caller.toThread(() => ${THIRD})`, /load.ts ran Big.DP = /);
  }
});

test("a task that only freezes its copy gets no warning", async (t) => {
  const k = await start(t);
  await k.ok("const row = { tags: [1], at: { x: 1 } }");
  const freeze = "[row, row.tags, row.at].map((each) => [Object.isFrozen(each), Object.freeze(each)][0])";
  for (const _ of [1, 2]) {
    const { value, stderr } = await k.ok(`await caller.toThread(() => ${freeze})`);
    assert.deepEqual([value, stderr], ["[ false, false, false ]", ""]);
  }
});

test("a cached function that runs on a thread counts what everywhere cells have set up", async (t) => {
  const k = await start(t);
  await k.ok(`const third = cache(() => (console.log("run"), ${THIRD}))`);
  for (const digits of [2, 3]) {
    await k.ok(`// everywhere\nBig.DP = ${digits}`, { cellId: "setting" });
    const there = await k.ok("await caller.toThread(third)");
    const here = await k.ok("await third()");
    assert.deepEqual([there.value, there.stdout, there.stderr], [`'0.${"3".repeat(digits)}'`, "run\n", ""]);
    assert.deepEqual([here.value, here.stdout], [there.value, ""]);
  }
});

test("a key sees the data and the environment that an everywhere cell has read", async (t) => {
  const k = await start(t);
  await k.ok('import { readFileSync } from "node:fs"');
  const cell = `// everywhere\nconst rows = JSON.parse(readFileSync("rows.json", "utf8")), count = () => rows.length`;
  for (const [length, printed] of [
    [1, "run\n"],
    [2, "run\n"],
    [1, ""],
  ]) {
    writeFiles(k.folder, { "rows.json": JSON.stringify(Array(length).fill({ km: 1 })) });
    await k.ok(cell, { cellId: "rows" });
    await k.ok('var counted = cache(() => (console.log("run"), count()))');
    const { value, stdout } = await k.ok("[await counted(), await caller.toThread(counted)]");
    assert.deepEqual([value, stdout], [`[ ${length}, ${length} ]`, printed]);
  }
  for (const digits of [2, 3]) {
    await k.ok(`process.env.DIGITS = "${digits}"`);
    await k.ok("// everywhere\nBig.DP = Number(process.env.DIGITS)", { cellId: "setting" });
    await k.gives(`(await cache(() => ${THIRD})()).length`, String(digits + 2));
  }
});

test("one everywhere cell may fill what another has made", async (t) => {
  const k = await start(t);
  await k.ok("// everywhere\nconst names = [], add = (name) => names.push(name)", { cellId: "make" });
  await k.gives("await cache(() => names.length)()", "0");
  await k.ok('// everywhere\nadd("a")', { cellId: "fill" });
  await assertSame(k, "names");
  await k.gives("await cache(() => names.length)()", "1");
});

test("a change to a file's object is seen through a method, a helper's result and a plug-in", async (t) => {
  const files = {
    "node_modules/store/index.js": `const data = new WeakMap()
      exports.Store = class { constructor() { data.set(this, []); this.id = Symbol() } mergeItem(a, b) { return data.get(this).push([a, b]) }
        get size() { return data.get(this).length } }
      exports.fill = (store) => { store.mergeItem(1, 2) }`,
    "app.ts": `import { Store } from "store"; export const store = new Store(), link = (a, b) => store.mergeItem(a, b)
      export const repo = new (class { table = store; put(a) { this.table.mergeItem(a, a) } })(), size = () => store.size`,
  };
  for (const change of [
    "store.mergeItem(a, a); 0",
    "link(a, a)",
    "[a].forEach((each) => link(each, a))",
    "repo.put(a)",
    "fill(store)",
  ]) {
    const k = await kernelFor(t, { files });
    await k.ok(`import { cache, caller } from "async-node-kernel"; import { fill } from "store"
      import { link, repo, size, store } from "./app.ts"; const a = 1`);
    await assertSame(k, "size()");
    await k.ok(change);
    await assertWarns(k, "await caller.toThread(size)", /what the object holds in memory/);
    await assertWarns(k, "await cache(size)()", /the cache does not see it/);
  }
});

test("a map that only changes its items is warned of", async (t) => {
  const k = await start(t);
  await assertWarns(k, "await caller.map([{ km: 1 }], (row) => { row.km *= 2 })", /Return the changed item/);
  assert.equal((await k.ok("await caller.map([{ km: 1 }], (row) => { row.km *= 2; return row })")).stderr, "");
});

test("a task gets two packages of which one requires an ES module that the other imports", async (t) => {
  if (!process.features.require_module) return t.skip("This Node cannot require an ES module");
  const module = (name, text) => ({
    [`node_modules/${name}/package.json`]: '{ "type": "module", "main": "index.js" }',
    [`node_modules/${name}/index.js`]: text,
  });
  const k = await kernelFor(t, {
    files: {
      ...module("base", "export const one = () => 1"),
      ...module("modern", 'import { one } from "base"; export const two = () => one() + 1'),
      "node_modules/old/index.js": 'const { one } = require("base"); exports.three = () => one() + 2',
    },
  });
  await k.ok('import { caller } from "async-node-kernel"; import { two } from "modern"; import { three } from "old"');
  await k.gives("await caller.toThread(() => [two(), three()])", "[ 2, 3 ]");
});

test("a date with a zone comes back, though its package has classes that nothing exports", async (t) => {
  const k = await start(t);
  await k.ok('import { DateTime } from "luxon"');
  await k.gives(
    '(await caller.toThread(() => DateTime.fromISO("2024-01-01", { zone: "Asia/Tokyo" }))).plus({ days: 1 }).toISO()',
    "'2024-01-02T00:00:00.000+09:00'",
  );
});

test("an object of a class that its package does not export may fill a field on first use", async (t) => {
  const parser = `class Parser { rules = null; parse() { return (this.rules ??= [1]).length } }
    exports.makeParser = () => new Parser()`;
  const k = await kernelFor(t, { files: { "node_modules/parser/index.js": parser } });
  await k.ok(
    'import { caller } from "async-node-kernel"; import { makeParser } from "parser"; const parser = makeParser()',
  );
  const { value, stderr } = await k.ok("await caller.toThread(() => parser.parse())");
  assert.deepEqual([value, stderr], ["1", ""]);
});

test("an object whose prototype does not name its maker travels both ways", async (t) => {
  const money = `function money(cents) { if (!(this instanceof money)) return new money(cents); this.cents = cents }
    money.prototype = { add(cents) { return money(this.cents + cents) } }; module.exports = money`;
  const k = await kernelFor(t, { files: { "node_modules/money/index.js": money } });
  await k.ok('import { cache, caller } from "async-node-kernel"; import money from "money"; const price = money(1)');
  await k.gives(
    "const sum = await caller.toThread(() => price.add(2)); [sum instanceof money, sum.add(1).cents]",
    "[ true, 4 ]",
  );
  await k.gives("const cents = cache((of) => of.add(0).cents); [await cents(price), await cents(sum)]", "[ 1, 3 ]");
});

test("a later change to what an everywhere cell has made is warned of, and plain use is not", async (t) => {
  const k = await start(t);
  await k.ok('// everywhere\nimport { scaleLinear } from "d3-scale"; const scale = scaleLinear(), price = Big(2)');
  for (const code of ["scale(1)", "scale.domain()", "price.add(1)", "const more = price.add(1)"]) await k.ok(code);
  await assertSame(k, "[scale(4), String(price)]");
  await k.ok("scale.domain([0, 20])");
  await assertWarns(k, "await caller.toThread(() => scale(4))", /ran scale.domain/);
});
