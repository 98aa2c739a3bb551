// On a thread or from the cache, a function gives what it gives in its cell, or says why not.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { runScript } from "../../support/machine.js";
import { assertSame, assertWarns, folderWithLibraries } from "../../support/same-answer.js";

const FILES = {
  "rates.ts": `import { unit } from "./unit.ts"
    export const config = { rate: 1, nested: { list: [1] }, held: new WeakMap() }, table = new Map([["a", 1]])
    export let offset = 0
    let hidden = 0, pick = (n: number) => n
    export const setAll = (n: number) => { offset = hidden = n }, setPick = (fn) => { pick = fn }
    export class Tax { static rate = 1; static #extra = 0; #own = 1; static raise() { Tax.#extra++ } on(n) { return n * Tax.rate + Tax.#extra + this.#own++ * 0 } }
    export const scale = (n: number) => [pick(n * config.rate) + hidden, config.nested.list, [...table], config.held.has(config), unit(), new Tax().on(1)]`,
  "unit.ts": 'let name = "km"; export const unit = () => name, setUnit = (next) => { name = next }',
  "legacy.cjs":
    "var factor = 1; exports.limit = 1; exports.set = (n) => { factor = n }; exports.get = () => factor * exports.limit",
  "keeps.ts": `import { EventEmitter } from "node:events"
    let client, seed = 1, opened = 0; const memo = new Map()
    export const connect = () => (client ??= Object.assign(new EventEmitter(), { id: Math.random() })).id
    export const square = (n) => memo.get(n) ?? memo.set(n, n * n).get(n), draw = () => (seed *= 3), count = () => ++opened, peek = () => opened`,
  "status.ts": `export const Status = { OK: { label: "ok" }, BAD: { label: "bad" } }, NONE = {}
    export class Colour { static RED = new Colour() }
    export const judge = (row) => [row.status === Status.OK, row.status.label, row.colour === Colour.RED, row.none === NONE]`,
  "lazy.ts": `let rows = [1], total = null; const memo = new Map()
    export function load(next) { rows = next; total = null; memo.clear() }
    export const sum = () => [(total ??= rows[0]), memo.get(0) ?? memo.set(0, rows[0]).get(0)]`,
  "fixed.ts": "export const token = (() => { let n = 0; return { up: () => ++n, now: () => n } })()",
};

const IMPORT = 'import { cache, caller, currentCell, sleep } from "async-node-kernel"';
const k = await Kernel.start({ folder: folderWithLibraries(FILES) });
after(() => k.stop());
await k.ok(`${IMPORT}; caller.pool.configure({ maxThreads: 1 })`);

test("the state of an own module is the same on a thread, however it changes", async () => {
  await k.ok(`import * as rates from "./rates.ts"; import { config, offset, scale, Tax } from "./rates.ts"
    import { setUnit } from "./unit.ts"; const legacy = require("./legacy.cjs")`);
  for (const change of [
    "0",
    "config.rate = 2; config.nested.list.push(2); config.held.get(config)",
    'rates.table.set("b", 2); rates.setAll(5); setUnit("mi")',
    "rates.setPick((n) => -n); Tax.rate = 3; Tax.raise()",
    "legacy.set(4); legacy.limit = 2",
    "config.rate = 1; rates.setAll(0)",
  ]) {
    await k.ok(change);
    await assertSame(k, "[scale(10), offset, legacy.get()]");
    await assertSame(k, "[rates.offset, rates.config.rate]");
  }
});

test("what an own module keeps for its thread lasts, and what a task changes there is warned of", async () => {
  await k.ok('import { connect, count, draw, peek, square } from "./keeps.ts"; connect()');
  const lasting = await k.ok(
    "new Set(await caller.map([1, 2, 3], (n) => (square(n), connect()))).add(await caller.toThread(connect)).size",
  );
  assert.deepEqual([lasting.value, lasting.stderr], ["1", ""]);
  await assertWarns(
    k,
    "await caller.toThread(draw); await caller.toThread(draw)",
    /changed its copy of "seed" of keeps.ts/,
  );
  await k.gives("await caller.toThread(draw)", "3");
  await k.gives(
    'const db = caller.get({ name: "db" }); await db.callSoon(count); await db.callSoon(count); await db.callSoon(peek)',
    "2",
  );
  await assertWarns(
    k,
    'import { token } from "./fixed.ts"; token.up(); await caller.toThread(() => token.now())',
    /"n" of fixed.ts has another value/,
  );
});

test("a memo that only a thread has filled is reset along with its file's data", async () => {
  await k.ok('import { load, sum } from "./lazy.ts"');
  for (const n of [1, 2, 3]) await k.gives(`load([${n}]); await caller.toThread(sum)`, `[ ${n}, ${n} ]`);
});

test("in a plain script, a module's objects follow, and its variables are warned of", async () => {
  const { stdout, stderr } = await runScript(
    `import { caller } from "async-node-kernel/scheduler"; import { config, get, set } from "./state.mjs"
    config.rate = 2; console.log(await caller.toThread(() => get()))
    set(5); await caller.toThread(() => get())`,
    {
      "state.mjs":
        "let n = 1; export const config = { rate: 1 }, get = () => n * config.rate, set = (to) => { n = to }",
    },
  );
  assert.equal(stdout, "2\n");
  assert.match(stderr, /^Warning: "n" of state.mjs has another value where the task ran.*\n$/);
});

test("values on globalThis travel, but a thread keeps those that it has set", async () => {
  for (const change of [
    "globalThis.level = 2; globalThis.more = { a: 1 }",
    "globalThis.level = 3",
    "delete globalThis.level",
  ]) {
    await k.ok(change);
    await assertSame(k, "[globalThis.level, global.more, 'level' in globalThis]");
    await assertSame(k, "(() => { const all = globalThis as any; return all['lev' + 'el'] })()");
  }
  await k.ok('const own = caller.get({ name: "own" }); await own.callSoon(() => void (globalThis.more ??= "its own"))');
  await k.gives("await own.callSoon(() => globalThis.more)", "'its own'");
  await assertWarns(
    k,
    "globalThis.more = new WeakSet(); await caller.toThread(() => typeof globalThis.more)",
    /globalThis.more cannot be copied/,
  );
});

test("private members, arrow fields and bound methods travel, there and back", async () => {
  await k.ok(`class Base { #id; label = "base"; constructor({ id }) { this.#id = id } get id() { return this.#id } }
    class Account extends Base {
      static #opened = 0; #balance; #log = [Date.now() * 0]; #secret = (n) => n * this.#balance
      constructor(id, balance) { super({ id }); if (balance < 0) throw new RangeError(); this.#balance = balance; Account.#opened++; this.late = () => this.label }
      #twice() { return this.#balance * 2 }
      plus = async (n) => n + this.#twice()
      show(prefix) { return [prefix, this.id, this.#balance, this.#log, this.#secret(2), Account.#opened] }
      pay(n) { this.#balance -= n; return this }
    }
    class Ledger extends Map { #total = 5; total() { return this.#total + this.size } }
    class Refusal extends Error { #code; constructor(code) { super("no"); this.#code = code } get code() { return this.#code } }
    const account = new Account(7, 10), { plus, late } = account, show = account.show.bind(account, "a"), ledger = new Ledger([[1, 2]])`);
  await assertSame(k, "[account.show(), show(), late(), ledger.total(), account instanceof Base, String(plus)]");
  await k.gives("await caller.map([1], plus)", "[ 21 ]");
  await k.gives(
    "const back = await caller.toThread((copy) => copy.pay(4), account); [back.show()[2], await back.plus(0), back instanceof Account]",
    "[ 6, 12, true ]",
  );
  await k.gives("await caller.toThread(() => { throw new Refusal(4) }).catch((error) => error.code)", "4");
  await k.gives("await new (class { k = 3; run() { return caller.toThread(() => this.k) } })().run()", "3");
  await assertWarns(k, "await caller.toThread(() => void account.pay(1))", /changed its copy of "account"/);
});

test("so do the everyday objects of Node and of packages, and linked data of any depth", async () => {
  await k.ok(`import Big from "big.js"; import _ from "lodash"; import { Matrix } from "ml-matrix"
    import { promisify } from "node:util"; import { exec } from "node:child_process"; import zlib from "node:zlib"
    const price = Big("1.1"), matrix = new Matrix([[1, 2]]), { max } = _, gzip = promisify(zlib.gzip), shell = promisify(exec)
    const encoder = new TextEncoder(), decoder = new TextDecoder("latin1")
    class Link { #next; constructor(next) { this.#next = next } get next() { return this.#next } }
    let chain, links, ring = Array.from({ length: 20_000 }, (_, id) => ({ id })), first = ring[0]
    for (let n = 0; n < 4000; n++) (chain = { next: chain }), (links = new Link(links))
    for (const node of ring) node.around = [ring.at(node.id - 1), ring[node.id + 1]]
    const depthOf = (link) => { let n = 0; for (; link; link = link.next) n++; return n }`);
  await assertSame(
    k,
    "[String(price.times(3)), matrix.transpose().to2DArray(), max([1, 2]), decoder.decode(encoder.encode('é'))]",
  );
  await k.gives(
    "await caller.toThread(async () => [(await gzip('a'))[0], (await shell('echo a')).stdout.trim()])",
    "[ 31, 'a' ]",
  );
  await assertSame(k, "[depthOf(chain), depthOf(links), first.around[0].id, first.around[1].around[0] === first]");
  await k.gives("depthOf(await caller.toThread(() => chain))", "4000");
  await k.fails("await cache(() => first.id)()", /Cannot make "first" part of a cache key: it is linked too deeply/);
});

test("data that holds a constant of an import holds that very object on a thread", async () => {
  await k.ok("// everywhere\nconst Size = { SMALL: {} }");
  await k.ok(`import { Colour, judge, NONE, Status } from "./status.ts"; import { DayOfWeek } from "@js-joda/core"
    const rowOf = () => ({ status: Status.OK, colour: Colour.RED, none: NONE, day: DayOfWeek.MONDAY, size: Size.SMALL })
    const few = [rowOf()], many = Array.from({ length: 3000 }, rowOf)
    const check = (row) => [...judge(row), row.day === DayOfWeek.of(1), row.size === Size.SMALL].join()`);
  for (const change of ["0", 'Status.OK.label = "fine"', "Status.OK = { label: 'new' }"]) {
    await k.ok(change);
    await assertSame(k, "[check(few[0]), check(many[2999])]");
    await k.gives("(await caller.map(many, check)).every((answer) => answer === check(few[0]))", "true");
  }
});

test("a change to any one member of a large value is seen", async () => {
  await k.ok("class Marked { get mark() { return 2 } }");
  for (const [make, change, read] of [
    ["new Float32Array(40)", "item.mark = 2", ".mark"],
    ["[n, n]", "item.mark = 2", ".mark"],
    ["new Date(n)", "item.mark = 2", ".mark"],
    ["{ n, mark: 1 }", "item.mark = 2", ".mark"],
    ["{ n }", "delete item.n; item.mark = 2", ".mark"],
    ["{ n }", 'Object.defineProperty(item, "mark", { value: 2 })', ".mark"],
    ["n % 2 ? { n, mark: 1 } : { n }", "item.mark = 2", ".mark"],
    ["{ n }", "Object.setPrototypeOf(item, Marked.prototype)", ".mark"],
  ]) {
    const expression = `many[4321]${read}`;
    await k.ok(`var many = Array.from({ length: 6000 }, (_, n) => (${make})), item = many[4321]`);
    await assertSame(k, expression);
    await k.ok(change);
    await k.gives(`await caller.toThread(() => ${expression})`, "2");
  }
});

test("the functions of a thread cell see the notebook's variables once they are back", async () => {
  await k.ok("let outer = 1");
  await k.ok(`// thread
    let limit = 1, calls = 0; const plus = (limit) => () => limit, own = plus(limit)
    function read() { return [limit, outer, own(), ++calls] }`);
  await k.gives("limit = 5; outer = 6; [...read(), calls]", "[ 5, 6, 1, 1, 1 ]");
});

test("a cached method is keyed by its object", async () => {
  await k.ok(
    "const shop = { rate: 2, times: cache(function (n) { return n * this.rate }), up: cache(function () { this.rate++ }) }",
  );
  await k.gives("[await shop.times(2), ((shop.rate = 3), await shop.times(2))]", "[ 4, 6 ]");
  await assertWarns(k, "await shop.up()", /not cached: "this" changed/);
});

test("Arrow tables and Polars frames travel, there and back", async () => {
  await k.ok(`import { Table, tableFromArrays } from "apache-arrow"; import pl from "nodejs-polars"
    const table = tableFromArrays({ n: Float64Array.from({ length: 30_000 }, (_, n) => n), word: Array(30_000).fill("a") }), words = table.getChild("word")
    const frame = pl.DataFrame({ n: [1, 2, 3], day: [1, 2, null].map((n) => n && new Date(n)) }), series = frame.getColumn("n")`);
  for (const change of ["0", 'frame.replaceAtIdx(0, pl.Series("n", [4, 5, 6]))']) {
    await k.ok(change);
    await assertSame(
      k,
      "[table instanceof Table, table.get(29_999).toJSON(), words.get(1), frame.filter(pl.col('n').gt(1)).toRecords(), series.sum()]",
    );
  }
  await k.gives(
    "const [rows, head] = await caller.toThread(() => [table.slice(1), frame.head(1)]); [rows instanceof Table, rows.numRows, head.height]",
    "[ true, 29999, 1 ]",
  );
});

const PACKAGES = `import dayjs from "dayjs"; import utc from "dayjs/plugin/utc"; import { DateTime, Settings } from "luxon"; import Decimal from "decimal.js"
  import { faker } from "@faker-js/faker/locale/en"; import { z } from "zod"; import { scaleLinear } from "d3-scale"`;
const SETTINGS = [
  ["dayjs.extend(utc)", "typeof dayjs.utc"],
  ['Settings.defaultZone = "Asia/Tokyo"', "DateTime.fromMillis(0).hour"],
  ["Decimal.set({ precision: 4 })", "new Decimal(1).div(3).toString()"],
  ["faker.seed(1)", "typeof faker.number.int()"],
];

test("a package's setting is warned of until it is made everywhere, and plain use stays quiet", async (t) => {
  const kernel = await kernelFor(t, { folder: folderWithLibraries(FILES) });
  await kernel.ok(
    `${IMPORT}; ${PACKAGES}; const day = DateTime.fromMillis(0), third = new Decimal(1).div(3); dayjs(0).year()`,
  );
  await kernel.ok("Decimal.max(1, 2)");
  await assertSame(kernel, "[dayjs(0).year(), day.weekNumber, day.toFormat('MMMM'), third.plus(1).toString()]");
  for (const [setting, use] of SETTINGS) {
    await kernel.ok(setting);
    await assertWarns(
      kernel,
      `await caller.map([1, 2, 3], () => ${use})`,
      /^Warning: Cell \[\d+\] ran \w+\.\w+.*other threads.*"\/\/ everywhere"/,
    );
    await assertWarns(kernel, `await cache(() => ${use})()`, /the cache does not see it/);
    await kernel.ok(`// everywhere\n${setting}`);
    await assertSame(kernel, use);
  }
  const third = "await cache(() => new Decimal(1).div(3).toString())()";
  for (const digits of [2, 3]) {
    await kernel.ok(`const digits = ${digits}`);
    await kernel.ok("// everywhere\nDecimal.set({ precision: digits })", { cellId: "digits" });
    await kernel.gives(third, `'0.${"3".repeat(digits)}'`);
  }
});

test("what an everywhere cell declares is made on each thread, and follows its edits", async (t) => {
  const kernel = await kernelFor(t, { folder: folderWithLibraries(FILES) });
  const declare = (most) =>
    kernel.ok(
      `// everywhere\n${PACKAGES}; console.log("ran"); class Row { n = 1 }
      const schema = z.number().max(${most}), toPixels = scaleLinear([0, 1], [0, ${most}]), limits = { most: ${most} }; let runs = 0; runs++`,
      { cellId: "shared" },
    );
  await kernel.ok(`${IMPORT}; await caller.toThread(() => 1); await caller.get({ name: "early" }).started`);
  for (const most of [10, 20]) {
    assert.equal((await declare(most)).stdout, "ran\n");
    if (most === 10) await kernel.ok("// everywhere\nconst check = (n) => schema.safeParse(n).success");
    await assertSame(kernel, "[check(15), toPixels(0.5), limits.most, runs]");
    await kernel.gives("await cache(() => toPixels(1))()", String(most));
    for (const name of ["early", `late${most}`]) {
      const cell = await kernel.ok(`// thread name=${name}\ntoPixels(1)`);
      assert.deepEqual([cell.value, cell.stdout], [String(most), ""]);
    }
  }
  await kernel.gives("await caller.pool.restart(); await caller.toThread((given) => given.parse(3), schema)", "3");
  await kernel.gives("(await caller.toThread(() => new Row())) instanceof Row", "true");
  await kernel.ok("let bonus = 1");
  await kernel.ok("// everywhere\nconst withBonus = (n) => n + bonus, first = bonus");
  await kernel.ok("bonus = 2; await caller.pool.restart()");
  await assertSame(kernel, "[withBonus(1), first]");
  await kernel.ok(
    "// everywhere\nconst step = 1, up = (n) => n + step; let opened; const open = () => (opened ??= new WeakSet())",
  );
  await kernel.ok("const step = 2; open()");
  await assertSame(kernel, "[up(1), open().has(up)]");
  await kernel.gives("runs = 5; await caller.toThread(() => runs)", "5");
  await assertWarns(kernel, "limits.most = 1; await caller.toThread(() => limits.most)", /"limits" has changed since/);
  await kernel.ok('// everywhere\nif (!require("worker_threads").isMainThread) throw new Error("not here")', {
    cellId: "bad",
  });
  await kernel.fails(
    "await caller.toThread(() => 1)",
    /runs everywhere, but failed on another thread: Error: not here/,
  );
  await kernel.ok("0", { cellId: "bad" });
  await kernel.gives("await caller.toThread(() => 1)", "1");
  await kernel.fails("// everywhere thread\n0", /cannot have both/);
});

test("a key sees globalThis, the environment, private fields and the added state of built-ins", async () => {
  await k.ok(
    "class Box { #n; constructor(n) { this.#n = n } get n() { return this.#n } }; var subject, variable = 'ANK_B'",
  );
  for (const [set, read] of [
    ["globalThis.keyed = N", "globalThis.keyed"],
    ["process.env.ANK_A = N", "Number(process.env.ANK_A)"],
    ["process.env.ANK_B = N", "Number(process.env[variable])"],
    ["subject = new Box(N)", "subject.n"],
    ["subject = Object.assign(new Uint8Array(50), { n: N })", "subject.n"],
    ["subject = Object.assign(/a/g, { lastIndex: N })", "subject.lastIndex"],
    ["subject = Array.from({ length: 9000 }, () => ({ n: 1 })); subject[8000].n = N", "subject[8000].n"],
    ["subject[7000].n = N", "subject[7000].n"],
  ]) {
    const outputs = [];
    for (const n of [1, 2, 1]) {
      const cell = await k.ok(`${set.replace(/\bN\b/, n)}; await cache(() => (console.log("run"), ${read}))()`);
      outputs.push(cell.stdout + cell.stderr + cell.value);
    }
    assert.deepEqual(outputs, ["run\n1", "run\n2", "1"], set);
  }
});

test("a call that changes what it uses is not stored, and hits are like misses", async () => {
  await k.ok("class Rng { s = 1; next() { return (this.s *= 3) } }; let rng; const next = cache(() => rng.next())");
  for (const _ of [1, 2]) {
    const cell = await k.ok("rng = new Rng(); [await next(), await next()]");
    assert.equal(cell.value, "[ 3, 9 ]");
    assert.match(cell.stderr, /^Warning: the result was not cached: "rng" changed during the call.*\n$/);
  }
  await assertWarns(k, "await cache((list) => list.pop())([1])", /"argument 1" changed/);
  await k.gives(
    `const views = cache(() => [Uint8Array.of(1, 2, 3).subarray(1), Buffer.from("ab"), new DataView(new ArrayBuffer(2))])
    const all = [...(await Promise.all([views(), views()])), await views()].flat();
    [new Set(all.map((view) => view.buffer)).size, all.every((view) => view.buffer.byteLength === 2), all[7] instanceof Buffer]`,
    "[ 9, true, true ]",
  );
});

test("a cell knows itself on any thread, a name may be quoted, and shield puts a Stop off", async () => {
  const cell = await k.ok("JSON.stringify(await caller.toThread(currentCell))", { cellId: "me", tags: ["a"] });
  assert.equal(cell.value, `'{"id":"me","tags":["a"],"executionCount":${cell.reply.execution_count}}'`);
  for (const quoted of ['"my db"', "'my db'"])
    await k.gives(`// thread name=${quoted} timeout=60\ncaller.name`, "'my db'");
  await k.interrupted(`var steps = []; const job = caller.callSoon(() => sleep(300).then(() => "saved")); console.log("go")
    steps.push(await job.wait({ shield: true })); await sleep(1); steps.push("went on")`);
  await k.gives("steps", "[ 'saved' ]");
});

test("a map shows its progress, and Stop ends one over an endless source", async () => {
  const cell = await k.ok('await caller.map([1, 2, 3], (n) => n, { progress: "Fitting" })');
  assert.match(cell.contents("update_display_data").at(-1).data["text/plain"], /^Fitting 3\/3 .* done after/);
  await k.interrupted(
    'await caller.map((function* () { console.log("go"); for (let n = 0; ; n++) yield n })(), (n) => { while (n > 5); })',
  );
  await k.gives("await caller.map([4], Math.sqrt)", "[ 2 ]");
});

test("a heap flag sets the size of threads, but not of one that has its own limit", async () => {
  const { stdout } = await runScript(
    `import { caller } from "async-node-kernel/scheduler"; import v8 from "node:v8"
    const limit = () => Math.round(v8.getHeapStatistics().heap_size_limit / 2 ** 20 / 100)
    caller.pool.configure({ resourceLimits: { maxOldGenerationSizeMb: 200 } })
    console.log(await caller.toThread(limit), await caller.get({ name: "free" }).callSoon(limit), limit() >= 30)`,
    {},
    { nodeOptions: ["--max-old-space-size=3000"] },
  );
  assert.equal(stdout, "2 30 true\n");
});
