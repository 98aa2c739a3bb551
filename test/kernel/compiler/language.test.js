import assert from "node:assert/strict";
import { after, test } from "node:test";
import { runInNewContext } from "node:vm";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";

const k = await Kernel.start();
after(() => k.stop());

/** What each of these prints, split into cells at each "|||", is what it prints as one script. */
for (const program of [
  `const o = { a: 1 };\n${"/".repeat(80)}\nlog(o.a)`,
  "const a = 1;\n{\n  if (a) { log('ran') }\n}",
  "let n = 0;\n{ while (n++ < 2) { log(n) } }",
  "{ outer: { if (true) { log('labelled') } } }",
  "{ switch (1) {} }",
  "function f() { return 1 } ||| if (true) { function f() { return 2 } } ||| log(f())",
  "log(typeof g); { function g() {} } log(typeof g) ||| log(g.name)",
  "if (false) { function never() {} } ||| log(never)",
  "switch (1) { case 1: function inCase() { return 3 } } ||| log(inCase())",
  "if (true) function bare() { return 4 } ||| log(bare())",
  "const kept = 1 ||| { function kept() {} } log(kept)",
  "let here = 1; { function here() {} } log(here) ||| log(here)",
  "{ let hidden = 1; { function hidden() {} } } ||| log(typeof hidden)",
  "{ async function lazy() {} } ||| log(typeof lazy)",
  "for (const i of [1, 2]) { function last() { return i } } ||| log(last())",
  "try { throw 1 } catch (e) { function caught() {} } ||| log(typeof caught)",
  "var total = 5 ||| // the enum total is kept\nvar total; log(total)",
  "log(String.raw`</script></SCRIPT>\\n`, ((s) => s.raw)`a${1}</script`)",
  "try { z = 4 } catch (e) { log(e.message) } let z = 1; log(z)",
  "try { log(typeof y) } catch (e) { log(e.message) } const y = 1",
  "function early() { w = 2 } try { early() } catch (e) { log(e.name) } let w; log(w)",
  "try { new K() } catch (e) { log(e.message) } class K {}",
  "var performance = () => {}; log(performance.name) ||| performance = class {}; log(performance.name)",
  "let URL; URL ??= function () {}; log(URL.name); [URL = () => {}] = []; log(URL.name)",
  "const A = class { static seen = this.name }, B = class { static name() {} }; log(A.seen, typeof B.name)",
  "const __proto__ = () => {}; log(__proto__.name)",
  "const Map = { a: 1 }; try { Map.a() } catch (e) { log(e.message) }",
  "const fetch = 1; try { fetch() } catch ({ message }) { log(message) }",
  "try { (await {}).f() } catch (e) { log(e.message) } try { (await 1)() } catch (e) { log(e.message) }",
  "await (async () => (await {}).f())().catch((e) => log(e.message))",
  "log((await Promise.allSettled([(async () => (await {}).f())()]))[0].reason.message)",
  "async   function each( list ) { /* all */ for (const x of list) await x.go('a') } ||| log(String(each))",
  "const URL = 1; class Plain { x   = URL } log(String(Plain))",
  "const twin = () =>  1 ||| const other = () => 1; log(String(twin), String(other))",
  "class M { static  async *m() {} get  g() { return 0x10 } } log(String(M.m), String(M))",
  "for await (const x of { [Symbol.asyncIterator]: () => ({ next: () => ({ value: 1 }), return: () => (log('closed'), {}) }) }) break",
]) {
  test(JSON.stringify(program).slice(0, 110), async () => {
    const expected = [];
    const log = (...values) => expected.push(`${values.join(" ")}\n`);
    await runInNewContext(`(async () => { ${program.replaceAll("|||", "\n;")}\n})()`, { log });
    await k.ok("%reset\nconst log = (...values) => console.log(values.join(' '))");
    let printed = "";
    for (const cell of program.split("|||")) printed += (await k.ok(cell)).stdout;
    assert.equal(printed, expected.join(""));
  });
}

for (const [cells, expected] of [
  [['enum A { X = "x", N = 2 }', "enum B { Y = A.X, M = A.N }", "B"], "{ '2': 'M', Y: 'x', M: 2 }"],
  [["function area() { return 1 }", 'namespace area { export const unit = "m" }', "area() + area.unit"], "'1m'"],
  [["class C {}", "export namespace C { export const n = 1 }", "[typeof C, C.n]"], "[ 'function', 1 ]"],
  [["namespace U { export const a = 1 }\nnamespace U { export const b = a + 1 }\nU.b"], "2"],
  [["namespace U { export let a = 1 }", "namespace U { export const up = () => ++a }", "U.up(); U.a"], "2"],
  [["namespace U.V { export const a = 1 }", "namespace U.V { export const b = a + 1 }", "U.V"], "{ a: 1, b: 2 }"],
  [["enum E { A = 3 }", "enum E { B = A + 1 }", "Object.keys(E).join()"], "'3,4,A,B'"],
  [["const enum E { A = 1 }", "const enum E { B = A * 2 }", "E.B"], "2"],
  [["let runs = 0; namespace U { export let n = 1 }\n;(await { then: (go) => go(U.n) }) + ++runs"], "2"],
  [["namespace U { export let n = 1 }\nawait (U.n) + await /a;b/.source.length"], "4"],
  [["enum E { A }", "namespace E { export const all = [E.A] }", "[E.A, E.all]"], "[ 0, [ 0 ] ]"],
  [["enum E { A = 1, B }", "enum E { A = 5 }", "E"], "{ '5': 'A', A: 5 }"],
  [["const U = { old: 1 }", "namespace U { export const a = 1 }", "U"], "{ a: 1 }"],
  [["const rows = [1, 2]", "const rows = rows.slice(1)", "rows"], "[ 2 ]"],
  [["{ a: `}`, b: /[{]/, c: { d: 1 } } // }"], "{ a: '}', b: /[{]/, c: { d: 1 } }"],
  [["using\tr = null; 1"], "1"],
  [["String(<T,>(a: T, b?: number): T => a!)"], "'(a   , b         )    => a '"],
  [["class P { private static m(this: P) { return 1 } }; String(P['m'])"], "'m(       ) { return 1 }'"],
  [["new Function(`return ${() => { enum L { A = 3 } return L.A }}`)()()"], "3"],
  [
    ["function f() {}\nmodule.exports = { f }", "[typeof module, 'module' in globalThis, module.exports.f === f]"],
    "[ 'undefined', false, true ]",
  ],
  [["let ran; if (require.main === module) ran = true; ran"], "true"],
  [['typeof module !== "undefined" && require.main === module'], "true"],
  [["const early = () => module", "const module = 5", "[early(), typeof module]"], "[ 5, 'number' ]"],
  [["String(() => typeof module === 'object' && module.id)"], `"() => typeof module === 'object' && module.id"`],
  [["exports = { own: 1 }", "[typeof exports, exports.own]"], "[ 'object', 1 ]"],
]) {
  test(`${cells.join(" | ").slice(0, 100)} gives ${expected}`, async () => {
    await k.ok("%reset");
    for (const cell of cells.slice(0, -1)) await k.ok(cell);
    await k.gives(cells.at(-1), expected);
  });
}

test("an enum whose cell is edited and run again starts afresh", async () => {
  await k.ok('enum Colour { Red = "r" }', { cellId: "colours" });
  await k.gives('enum Colour { Blue = "b" }; Colour', "{ Blue: 'b' }", { cellId: "colours" });
});

test("a declaration that never ran leaves no dead zone behind", async () => {
  await k.fails("null.x; let late = 1", /TypeError/);
  await k.interrupted('console.log("go"); /(a+)+$/.test("a".repeat(60) + "b"); let later = 1');
  await k.gives("[typeof late, typeof later, (late = 2), (later = 3)]", "[ 'undefined', 'undefined', 2, 3 ]");
});

test("no message that a cell catches has the compiler's words in it", async () => {
  for (const code of [
    "for (const x of await 1);",
    "for await (const x of 1);",
    "const [x] = await 1",
    "Math.max(...(await 1))",
    "structuredClone(async () => { for (;;) await 1 })",
    "class A extends (() => 1) {}",
    "import.meta.nope()",
    "import('node:os').nope()",
    "[1].nope(() => 1).more()",
    "require('node:assert')((await 1) === 2)",
  ]) {
    const { stdout } = await k.ok(`try { ${code} } catch (error) { console.log(error.message, error.stack) }`);
    assert.match(stdout, /Error/, code);
    assert.doesNotMatch(stdout, /__ank|\$notebook/, code);
  }
});

test("%timeit points at the column that failed", async () => {
  await k.fails("%timeit null.x", /Cell \[\d+\]:1:14\)?\n/);
  await k.fails("%timeit const a = 1; null.x", /Cell \[\d+\]:1:27\)?\n/);
});

test("a decorator of the older kind works, or names the setting", async () => {
  for (const [decorator, member] of [
    ["(target, key, slot) => { slot.value = 1 }", "m() {}"],
    ["(target, key, slot) => {}", "m() {}"],
    ["(target, key) => { target.constructor.seen = key }", "field = 1"],
    ["(target, key) => { key.toString() }", "m() {}"],
    ["(target, key) => { ({})[key] = 1 }", "m() {}"],
  ]) {
    await k.fails(`const d = ${decorator}; class D { @d ${member} }`, /experimentalDecorators/);
  }
  const doubtful = await k.ok("const keys = [], d = (target, key) => { keys.push(key) }; class D { @d m() {} }");
  assert.match(doubtful.stderr, /experimentalDecorators/);
  const injected = await k.ok(`Reflect.getMetadata = () => {}
    try { @((target) => {}) class Service { constructor(database: Map<1, 1>) {} } } finally { delete Reflect.getMetadata }`);
  assert.match(injected.stderr, /emitDecoratorMetadata/);
  await k.gives("let at; const p = (target, key, index) => { at = index }; class P { m(a, @p b) {} }; at", "1");
  const both = await k.ok(
    "const d = (value, context, slot) => (context.kind ? () => 7 : slot); class D { @d m() {} }; new D().m()",
  );
  assert.deepEqual([both.value, both.stderr], ["7", ""]);
});

test("a cell of one line follows tsconfig.json", async (t) => {
  const kernel = await kernelFor(t);
  await kernel.ok("1");
  writeFiles(kernel.folder, { "tsconfig.json": "{ oops" });
  assert.match((await kernel.ok("1")).stderr, /tsconfig\.json is ignored/);
});

test("an error in a namespace that goes on from another cell has its own place", async () => {
  await k.ok("namespace Far { export const a = null }");
  await k.fails("namespace Far {\n  export const b = a.x\n}", /Cell \[\d+\]:2:22/);
});

test("decorators' metadata knows the types of other files and cells", async (t) => {
  const members = "@d a!: Role; @d b!: Level; @d c!: Id; @d e!: Options; @d f!: Owner; @d g!: Date; @d h!: string[]";
  const names = "{ Role, Level, Id, Options, Owner }";
  const types = `export enum Role { A = "a" } export enum Level { Low } export type Id = "x" | "y"
    export interface Options { a: 1 } export class Owner {}\n`;
  const own = await kernelFor(t, {
    files: {
      "tsconfig.json": '{ "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": true } }',
      "types.ts": types,
      "model.ts": `import ${names} from "./types"; const d = () => {}; export class Model { ${members} }`,
    },
  });
  await own.ok("var seen = []; Reflect.metadata = (_, type) => () => void seen.push(type.name); const d = () => {}");
  for (const cells of [
    ['import "./model"'],
    ['require("./model")'],
    [`import ${names} from "./types"; class Here { ${members} }`],
    [`class Later { ${members} }`],
    [types, `class OfCells { ${members} }`],
  ]) {
    for (const cell of cells) await own.ok(cell);
    await own.gives("seen.splice(0).join()", "'String,Number,String,Object,Owner,Date,Array'");
  }
});

test("a decorated class is given as it was written", async () => {
  await k.gives(
    "const mark = () => {}; class Marked { @mark run() {} }\nString(Marked)",
    "'class Marked { @mark run() {} }'",
  );
});

test("for await says what it cannot loop over", async () => {
  await k.fails("for await (const item of Promise.resolve([1]));", /TypeError: A promise is not async iterable/);
  await k.fails("for await (const item of undefined);", /TypeError: undefined is not async iterable/);
});

test("an await reads `then` once, and a loop reads `next` once", async () => {
  await k.gives("let reads = 0; await { get then() { reads++; return (give) => give() } }; reads", "1");
  const steps = "{ get next() { let left = 2; return async () => ({ done: left-- === 0 }) } }";
  await k.gives(
    `let rounds = 0; for await (const _ of { [Symbol.asyncIterator]: () => (${steps}) }) rounds++; rounds`,
    "2",
  );
});

test("TypeScript's own variables leave the notebook's alone", async (t) => {
  const settings = { compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } };
  const kernel = await kernelFor(t, { files: { "tsconfig.json": JSON.stringify(settings) } });
  await kernel.ok('const Shop_1 = "mine", _a = "also mine"; class Stock {}');
  await kernel.ok(
    "function mark() {}; @mark class Shop { constructor(stock: Stock) {} static open() { return new Shop(new Stock()) } }",
  );
  await kernel.gives("[Shop_1, _a, Shop.open() instanceof Shop]", "[ 'mine', 'also mine', true ]");
  await kernel.fails("@mark class Till { static open() { Till.missing() } }; Till.open()", /: Till.missing is not a f/);
});

test("no generated name shows in a namespace's frame, or in a decorated class with parameter properties", async () => {
  await k.fails(
    'namespace Tools { export const fail = () => { throw new Error("no") } }; Tools.fail()',
    /at Tools\.fail/,
  );
  const written = "class Paid { @((method) => method) pay() {} constructor(private sum: number) {} }";
  assert.equal((await k.ok(`${written}; console.log(String(Paid))`)).stdout, `${written}\n`);
});

test("a file's namespace has its own name in a traceback, and import.meta leaves a function as written", async (t) => {
  const written = "() => [0x10, /* kept */ import.meta.url]";
  const tools = `export namespace Tools { export const fail = () => { throw new Error("no") } }\nexport const where = ${written}`;
  const kernel = await kernelFor(t, { files: { "tools.ts": tools } });
  await kernel.fails('import { Tools, where } from "./tools.ts"; Tools.fail()', /at Tools\.fail/);
  await kernel.gives("String(where)", `'${written}'`);
  await kernel.gives(`String(${written})`, `'${written}'`);
});
