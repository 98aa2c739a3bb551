// A file may hold what cannot travel. If the notebook changes that, a thread and the cache are right or say why not.
import assert from "node:assert/strict";
import { test } from "node:test";
import { kernelFor } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";
import { assertSame, assertWarns, folderWithLibraries } from "../../support/same-answer.js";

const LODASH = 'import _ from "lodash";';
const ZOD = 'import { z } from "zod";';
const CANNOT_TRAVEL = /of \w+\.ts has been given a value that cannot travel.*everywhere/;

async function start(t, files) {
  const k = await kernelFor(t, { folder: folderWithLibraries(files) });
  await k.ok(`${LODASH} ${ZOD} import { cache, caller } from "async-node-kernel"`);
  await k.ok("caller.pool.configure({ maxThreads: 1 })");
  return k;
}

async function assertCached(k, expression) {
  const { value, stderr } = await k.ok(`await cache(() => ${expression})()`);
  assert.deepEqual([value, stderr], [(await k.ok(expression)).value, ""], expression);
}

test("a replaced or added value is warned of, until the change is made everywhere", async (t) => {
  const k = await start(t, {
    "rules.ts": `${ZOD} export const rules = { size: z.number().max(10) }
      export const fits = (n) => rules.size.safeParse(n).success`,
    "steps.ts": `export const steps = new Map(); export const run = (n) => [...steps.values()].reduce((m, f) => f(m), n)`,
    "rate.ts": `${LODASH} let apply; export const setRate = (r) => { apply = _.partial(_.multiply, r) }
      export const price = (n) => apply?.(n)`,
  });
  await k.ok('import { rules, fits } from "./rules.ts"; import { steps, run } from "./steps.ts"');
  await k.ok('import { setRate, price } from "./rate.ts"');
  const changes = {
    "fits(15)": (n) => `rules.size = z.number().max(${n * 10})`,
    "run(1)": (n) => `steps.set("add", _.partial(_.add, ${n}))`,
    "price(5)": (n) => `setRate(${n})`,
  };
  for (const [use, change] of Object.entries(changes)) {
    await assertSame(k, use);
    await k.ok(`${change(2)}; 0`);
    await assertWarns(k, `await caller.toThread(() => ${use})`, CANNOT_TRAVEL);
    await k.ok(`// everywhere\n${change(2)}; 0`);
    await assertSame(k, use);
    await k.ok(`${change(1)}; 0`);
    await assertWarns(k, `await caller.toThread(() => ${use})`, CANNOT_TRAVEL);
  }
});

test("a choice among the file's own values is followed, and so is a closure over other data", async (t) => {
  const k = await start(t, {
    "modes.ts": `${LODASH} export const modes = { double: _.partial(_.multiply, 2), half: _.partial(_.divide, _, 2) }
      export const chosen = [modes.double]; export const run = (n) => chosen.reduce((m, f) => f(m), n)`,
    "scale.ts": `const by = (unit) => (n) => n * unit.size; let scale = by({ size: 2 })
      export const setUnit = (unit) => { scale = by(unit) }; export const measure = (n) => scale(n)`,
  });
  await k.ok('import { modes, chosen, run } from "./modes.ts"; import { setUnit, measure } from "./scale.ts"');
  await assertSame(k, "[run(8), measure(8)]");
  await k.ok("chosen[0] = modes.half; chosen.push(modes.half); setUnit({ size: 3 })");
  await assertSame(k, "[run(8), measure(8)]");
});

test("a call that changes a package's object in a file is warned of, and counts once it is made everywhere", async (t) => {
  const k = await start(t, {
    "bus.ts": `import Emitter from "node:events"; export const bus = new Emitter()
      export const total = () => { const sum = { n: 0 }; bus.emit("add", sum); return sum.n }`,
    "money.ts": `import Decimal from "decimal.js"; const Money = Decimal.clone({ precision: 3 })
      export function setDigits(precision) { Money.set({ precision }) }; export const third = () => String(Money.div(1, 3))`,
    "lib/node_modules/store/index.js":
      "module.exports = (state) => ({ get: () => state, dispatch: (next) => (state = next) })",
    "lib/app.ts":
      'import create from "store"; export const store = create([1]); export const first = () => store.get()[0]',
  });
  await k.ok('import { bus, total } from "./bus.ts"; import { setDigits, third } from "./money.ts"');
  await k.ok('import { store, first } from "./lib/app.ts"; const rows = [2]');
  await k.ok('bus.on("add", (sum) => sum.n++); setDigits(5); store.dispatch(rows)');
  await assertWarns(k, "await caller.toThread(total)", /ran bus\.on\(.*other threads do not have it/);
  await assertWarns(k, "await cache(total)()", /ran bus\.on\(.*the cache does not see it/);
  await assertWarns(k, "await caller.toThread(third)", /ran Money\.set\(\.\.\.\) in setDigits/);
  await assertWarns(k, "await caller.toThread(first)", /ran store\.dispatch/);
  for (const n of [2, 3]) {
    await k.ok(`// everywhere\nbus.removeAllListeners(); bus.on("add", (sum) => (sum.n += ${n})); setDigits(${n})`);
    await assertSame(k, "[total(), third()]");
    await assertCached(k, "total()");
  }
});

test("what a file opens or makes on first use, and plain use of its objects, stay quiet", async (t) => {
  const k = await start(t, {
    "tools.ts": `${LODASH} ${ZOD} import { PassThrough } from "node:stream"; import pLimit from "p-limit"
      export const log = new PassThrough(); export const Row = z.object({ n: z.number() }); export const limit = pLimit(2)
      export const square = _.memoize((n) => n * n)
      const schemas = new Map()
      export function below(max) {
        if (!schemas.has(max)) schemas.set(max, z.number().max(max))
        return schemas.get(max)
      }
      class Service { open() { this.stream ??= new PassThrough() } twice(n) { return n * 2 } }
      export const service = new Service()
      export const work = (n) => (log.write("x"), limit(() => [square(n), Row.parse({ n }), service.twice(n)]))`,
  });
  await k.ok('import { log, Row, limit, square, below, service, work } from "./tools.ts"');
  await k.ok('log.write("start"); service.open(); square(3); await limit(() => 1); below(1); Row.safeParse({})');
  for (const n of [1, 2, 3]) {
    await k.ok(`below(${n + 10}).safeParse(2).success`);
    await assertSame(k, "below(1).safeParse(2).success");
    const { value, stderr } = await k.ok(`(await caller.toThread(work, ${n}))[0]`);
    assert.deepEqual([value, stderr], [String(n * n), ""]);
  }
});

test("an object with getters that cannot travel keeps the thread's own", async (t) => {
  const k = await start(t, {
    "lib/node_modules/lazy/index.js": "module.exports = () => ({ get pi() { return 3 }, units: { km: 1000 } })",
    "lib/app.ts": `import create from "lazy"; const math = create(); const hidden = new WeakMap([[math, 4]])
      export const app = { sizes: { unit: 1, get side() { return hidden.get(math) } } }
      export const area = () => math.pi * math.units.km * app.sizes.side * app.sizes.unit`,
  });
  await k.ok('import { app, area } from "./lib/app.ts"');
  await assertSame(k, "area()");
  await k.ok("app.sizes.unit = 2");
  await assertSame(k, "area()");
});

test("the cache sees data that a file has put into such a value, and stands aside when one is replaced", async (t) => {
  const rules = `${ZOD} export const rules = { size: z.number().max(10) }
    export const fits = (n) => rules.size.safeParse(n).success`;
  const k = await start(t, {
    "rules.ts": rules,
    "site.ts": `export const site = { name: "A" }; const key = {}; const globals = new WeakMap([[key, site]])
      export const title = () => globals.get(key).name`,
  });
  await k.ok('import { site, title } from "./site.ts"; import { rules, fits } from "./rules.ts"');
  await assertCached(k, "title()");
  await k.ok('site.name = "B"');
  await assertCached(k, "title()");
  await assertCached(k, "fits(15)");
  writeFiles(k.folder, { "rules.ts": `${rules} // the same` });
  await k.ok('import { rules, fits } from "./rules.ts"');
  await assertCached(k, "fits(15)");
  await k.ok("rules.size = z.number().max(20); 0");
  const { value, stderr } = await k.ok("await cache(() => fits(15))()");
  assert.equal(value, "true");
  assert.match(stderr, /the cache was not used: .* has been replaced/);
});

test("a change to what a file's function hands out is warned of, with a word about writes", async (t) => {
  const k = await start(t, {
    "bus.ts": `import Emitter from "node:events"; const emitter = new Emitter(); export const bus = () => emitter
      export const count = () => bus().listenerCount("row")`,
  });
  await k.ok('import { bus, count } from "./bus.ts"; bus().emit("row"); _.chain().value(); 0');
  await assertSame(k, "_.add(count(), 0)");
  await k.ok('bus().on("row", () => {}); 0');
  await assertWarns(k, "await caller.toThread(count)", /ran bus\(\)\.on\(.*in memory.*Only in that case, restart/);
});

test("drawing from a package's generator in a file is warned of, and reading its store is not", async (t) => {
  const k = await start(t, {
    "lib/node_modules/kit/index.js": `exports.seeded = (seed) => { const state = [seed]; return () => (state[0] = (state[0] * 7) % 11) }
      exports.reader = (n) => () => n
      exports.atom = (value) => { const atom = { hooks: [], get() { atom.hooks[0] ??= () => {}; return value }, off() {} }; return atom }`,
    "lib/app.ts": `import { seeded, reader, atom } from "kit"; const random = seeded(1), read = reader(2), rate = atom(3)
      export const roll = () => random(), peek = () => read(), price = () => rate.get()`,
  });
  await k.ok('import { roll, peek, price } from "./lib/app.ts"; price()');
  await assertSame(k, "peek()");
  assert.doesNotMatch((await k.ok("await caller.toThread(price)")).stderr, CANNOT_TRAVEL);
  await assertWarns(k, "await caller.toThread(roll)", /changed its copy of "random"/);
});

test("the cache stands aside for a replaced value that an earlier kernel may have had another for", async (t) => {
  const k = await start(t, {
    "rates.ts": `let rate = Promise.resolve(1), table = new WeakMap([[Math, 1]]), client
      export const replace = (n) => { rate = Promise.resolve(n); table = new WeakMap([[Math, n]]) }
      export const promised = () => rate, looked = () => table.get(Math)
      export const opened = (n) => (client ??= new WeakMap()) && n`,
  });
  await k.ok('import { replace, promised, looked, opened } from "./rates.ts"; replace(2)');
  for (const name of ["promised", "looked"])
    await assertWarns(k, `await cache(() => ${name}())()`, /the cache was not used: .* has been replaced/);
  await k.ok("opened(0)");
  await assertCached(k, "opened(2)");
});

test("the program's arguments reach a thread and the cache key", async (t) => {
  const k = await start(t, {});
  for (const change of [
    'process.argv.push("--size", "1")',
    'process.argv = [...process.argv, "2"]',
    "process.argv.length = 2",
  ]) {
    await k.ok(`import { parseArgs } from "node:util"; ${change}`);
    await assertSame(k, "parseArgs({ strict: false }).positionals");
    await assertCached(k, "process.argv.slice(2)");
  }
});
