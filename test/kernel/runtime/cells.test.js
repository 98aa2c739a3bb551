import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";

const k = await Kernel.start();
after(() => k.stop());

const KINDS = {
  const: (name, value) => `const ${name} = ${value}`,
  let: (name, value) => `let ${name} = ${value}`,
  var: (name, value) => `var ${name} = ${value}`,
  function: (name, value) => `function ${name}() {}; ${name}.valueOf = () => ${value}`,
  class: (name, value) => `class ${name} { static valueOf() { return ${value} } }`,
  pattern: (name, value) => `const { a: [${name}] } = { a: [${value}] }`,
};

for (const name of ["thing", "URL"]) {
  test(`${name} can be declared again as any kind, and older closures see it`, async () => {
    await k.ok(`function read() { return +${name} }`);
    let value = 0;
    for (const first of Object.values(KINDS)) {
      for (const second of Object.values(KINDS)) {
        await k.ok(first(name, ++value));
        await k.ok(second(name, ++value));
        await k.gives(`[+${name}, read()]`, `[ ${value}, ${value} ]`);
      }
    }
  });
}

test("declaring every global breaks neither the kernel nor a library", async (t) => {
  const kernel = await kernelFor(t, {
    files: { "lib.mjs": "export const size = () => new Map([[1, 2]]).size + typeof window" },
  });
  const { stdout } = await kernel.ok("console.log(Object.getOwnPropertyNames(globalThis).join())");
  const names = [...stdout.trim().split(","), "window"].filter((name) => name !== "eval");
  await kernel.ok(`function early() { return [Map, process, Promise, Object, Error] }`);
  await kernel.ok(names.map((name) => `const ${name} = 7`).join("\n"));
  await kernel.gives("[Map, process, undefined, console, require, display, __ank]", "[ 7, 7, 7, 7, 7, 7, 7 ]");
  await kernel.gives("early()", "[ 7, 7, 7, 7, 7 ]");
  await kernel.gives('import { size } from "./lib.mjs"; await size()', "'1undefined'");
  await kernel.gives(
    'import { caller } from "async-node-kernel"; await caller.toThread(() => ({ Map }))',
    "{ Map: 7 }",
  );
  await kernel.fails("Map.x.y", /Cannot read properties[^]*Cell \[\d+\]:1:7/);
  await kernel.interrupted('import { log } from "node:console"; log("go"); for (;;);');
});

test("a constant stays constant, wherever the assignment is", async () => {
  await k.ok("let limit = 1; function raise() { limit++ }");
  await k.ok("const limit = await 10");
  for (const code of [
    "limit = 11",
    "raise()",
    "[limit] = [3]",
    "for (limit of [1]);",
    "for (let i = 0; i < 2; i++) limit += 1",
  ]) {
    await k.fails(code, /TypeError: Assignment to constant/);
  }
  await k.fails("const once = 1; once = 2", /Assignment to constant/);
  await k.fails('import { sep } from "node:path"; sep = 1', /Assignment to constant/);
  await k.gives("let limit = 3; raise(); limit", "4");
});

test("a recursive function calls what its name means now", async () => {
  await k.ok("let calls = 0; function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2) }");
  await k.ok("const plain = fib; fib = (n) => (calls++, plain(n))");
  await k.gives("[fib(5), calls]", "[ 5, 15 ]");
  await k.gives("function lazy() { lazy = () => 2; return 1 }; [lazy(), lazy()]", "[ 1, 2 ]");
});

for (const [code, expected] of [
  ["undeclared = 5; undeclared + 1", "6"],
  ["1 + 1;", "2"],
  ['"text"', "'text'"],
  ["const nothing = 1", undefined],
  ["undefined", undefined],
  ["null", "null"],
  ["hoisted(); function hoisted() { return 1 }; hoisted.name", "'hoisted'"],
  ["const named = () => {}, Klass = class {}; [named.name, Klass.name]", "[ 'named', 'Klass' ]"],
  [
    "if (true) { var inBlock = 3 } for (var index = 0; index < 2; index++); for (var key in { p: 1 }); [inBlock, index, key]",
    "[ 3, 2, 'p' ]",
  ],
  ["let unset; const { q = 2, ...others } = { r: 1 }; [unset, q, others]", "[ undefined, 2, { r: 1 } ]"],
  ['{ city: "Oslo", zip: 150 }', "{ city: 'Oslo', zip: 150 }"],
  ["// note\n{ a: 1 };", "{ a: 1 }"],
  ["const p = 1, r = 2\n{ p, r }", "{ p: 1, r: 2 }"],
  ["{}", "{}"],
  ["{ let inner = 4 }", undefined],
  ["let seen = 0\nif (true)\n{ seen }", undefined],
  ["function allman(x)\n{ x }", undefined],
  ["enum Mode { On = 3, Off }", undefined],
  ["enum Mode { Only }; Object.keys(Mode)", "[ '0', 'Only' ]"],
  ["namespace Geo { export const r = 2 }", undefined],
  ["namespace Geo { export let n = 1; export function up() { n++ } }; Geo.up(); Geo.n", "2"],
  [
    "abstract class A<T> { constructor(public v: T) {} }; class B extends A<number> {}; <number>new B(4).v satisfies number",
    "4",
  ],
  ["declare const elsewhere: number; interface I {}\n5\ntype T = 1", "5"],
  [
    "function twice(f, context) { return function (v) { return 2 * f.call(this, v) + context.name } }\nclass D { @twice m(v) { return v } accessor z = 1 }\n[new D().m(2), new D().z]".replace(
      "\n[",
      "\n;[",
    ),
    "[ '4m', 1 ]",
  ],
  [
    "const log = []; { using a = { [Symbol.dispose]() { log.push(1) } }; await using b = { async [Symbol.asyncDispose]() { log.push(2) } } }; log",
    "[ 2, 1 ]",
  ],
  [
    "let sum = 0; for await (const n of (async function* () { yield 1; yield 2 })()) sum += n; for await (const n of [Promise.resolve(4)]) sum += n; sum",
    "7",
  ],
  [
    "#!/usr/bin/env node\r\nexport const a1 = 1\r\nexport function b1() { return 2 }\r\nexport default class C1 {}\r\nexport { a1 as z }\r\n;[a1, b1(), C1.name]",
    "[ 1, 2, 'C1' ]",
  ],
  ["export default { a: 1 }", undefined],
  ["export default async function () { await 1 }", undefined],
  ["var package = 010; with ({ w: 1 }) package += w; package", "9"],
  ['"use strict"; (function () { return this })()', undefined],
  ["Promise.resolve(3)", "3"],
  ["const held = Promise.resolve(3); String(held)", "'[object Promise]'"],
  ["typeof import.meta.url + typeof __dirname", "'stringstring'"],
  ["const é = 1, 숲 = 2; é + 숲", "3"],
  ["let total = 0; outer: for (let i = 0; i < 3; i++) { for (;;) { total += 0.5; continue outer } } total", "1.5"],
  [
    "let x1 = 0, y1 = 0; for (let i = 0; i < 3; i++) { x1 += 0.5, y1++; if (i) x1 = y1 = x1 + 1 }; [x1, y1]",
    "[ 3.5, 3.5 ]",
  ],
  [
    "const later = async (v) => ({ v: await v }); class M { async m() { return (await later(1)).v } }; await new M().m()",
    "1",
  ],
  ["(await (async function* () { const v = yield await 1; return v })().next()).value", "1"],
]) {
  test(`${JSON.stringify(code).slice(0, 90)} gives ${expected}`, () => k.gives(code, expected));
}

test("a name that holds a promise is shown, not awaited", async () => {
  await k.ok("const forever = new Promise(() => {})");
  assert.match((await k.ok("forever")).value, /^Promise \{ <pending> \}$/);
  assert.match((await k.ok("other = forever")).value, /<pending>/);
});

test("a top-level using ends with its cell, whose names and result are kept", async () => {
  await k.gives(
    "const events = []; using file = { id: 1, [Symbol.dispose]() { events.push('closed') } }; const n = file.id; function f() { return n }; events.length",
    "0",
  );
  await k.gives("[events, f()]", "[ [ 'closed' ], 1 ]");
  await k.fails("n = 2", /constant/);
});

test("promise jobs run in the order they would in a script", async () => {
  const program = `const order = []; async function inner() { order.push(1) }
    async function outer() { await inner(); order.push(2); await Promise.resolve(); order.push(4); await 0; order.push(6) }
    const all = outer(); Promise.resolve().then(() => order.push(3)).then(() => order.push(5)).then(() => order.push(7));
    await new Promise((resolve) => setTimeout(resolve));`;
  await k.gives(`${program} order.join()`, "'1,2,3,4,5,6,7'");
});

test("what a loop did before it threw is kept", async () => {
  await k.fails("let done = 0; for (const n of [1, 2, null]) done += n.valueOf()", /TypeError/);
  await k.gives("done", "3");
});

test("a function's source works on its own, anywhere", async () => {
  await k.ok(
    `async function walk(n) { for await (const i of [1]) n += await i; if (n < 5) return walk(n); return (await import("node:path")).sep.length + n }`,
  );
  await k.gives(
    'require("node:child_process").execFileSync(process.execPath, ["-e", `${walk}; walk(1).then(console.log)`], { encoding: "utf8" })',
    "'6\\n'",
  );
});

test("the nearest tsconfig.json is followed, and followed again when it changes", async (t) => {
  const kernel = await kernelFor(t, {
    files: { "../base.json": '{ "compilerOptions": { "experimentalDecorators": true } }' },
  });
  const fields = "class F { unset?: number }; Object.keys(new F())";
  await kernel.gives(fields, "[ 'unset' ]");
  const config =
    '{\r\n // comment\r\n "extends": "./base.json", "compilerOptions": { "useDefineForClassFields": false, "jsx": "react", "jsxFactory": "h", },\r\n}';
  for (const bytes of [
    config,
    `\uFEFF${config}`,
    Buffer.from(`\uFEFF${config}`, "utf16le"),
    Buffer.from(`\uFEFF${config}`, "utf16le").swap16(),
  ]) {
    writeFiles(kernel.folder, { "../tsconfig.json": bytes });
    await kernel.gives(fields, "[]");
    await kernel.gives("let got; const d = (target, key) => { got = key }; class L { @d m() {} }; got", "'m'");
    await kernel.gives("const h = (tag, props) => [tag, props]; <b id='x' />", "[ 'b', { id: 'x' } ]");
  }
  writeFiles(kernel.folder, { "tsconfig.json": Buffer.from('{ "compilerOptions": { "baseUrl": "é" } }', "latin1") });
  assert.match((await kernel.ok(fields)).stderr, /not UTF-8/);
  writeFiles(kernel.folder, { "tsconfig.json": '{\n"compilerOptions": { "target" "es5" } }' });
  assert.match((await kernel.ok(fields)).stderr, /tsconfig\.json is ignored: ColonExpected in line 2/);
});

test("a function that is a default in a pattern gets its name", async () => {
  await k.gives(
    "const { first = () => 1, list: [second = async () => 2] } = { list: [] }; [first.name, second.name]",
    "[ 'first', 'second' ]",
  );
});
