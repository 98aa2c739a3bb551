import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());

test("a traceback has the cells' own lines, and no others", async () => {
  await k.ok(
    'enum Mode { On }\ninterface A {\n  x: number\n}\nclass Pump { constructor(private mode: Mode) {}\n  async start() { await 1; throw new RangeError("dry") } }',
  );
  const { traceback } = await k.fails("const pump = new Pump(Mode.On)\n\nconst flow = await pump.start()", /dry/);
  assert.equal(
    traceback,
    [
      "RangeError: dry",
      "    at Pump.start (Cell [1]:6:34)",
      '      6 |   async start() { await 1; throw new RangeError("dry") } }',
      "                                           ^",
      "    at async Cell [2]:3:14",
      "      3 | const flow = await pump.start()",
      "                       ^",
    ].join("\n"),
  );
});

for (const [what, code, pattern] of [
  [
    "a syntax error",
    'const é = "🌲"\nlet b = 1 +* 2',
    /^SyntaxError: Unexpected token\n +at Cell \[\d+\]:2:12\n +2 \| let b = 1 \+\* 2\n {21}\^$/,
  ],
  ["a second declaration", "let twice\nlet twice", /already been declared\n +at Cell \[\d+\]:2:5/],
  ["an open block", "function f() {\n", /SyntaxError: Expected `}`/],
  ["a bad regular expression", "type T = 1\nconst r = /(/", /SyntaxError: .*\n +at Cell \[\d+\]:2:/],
  ["an error in a trailing object", "{ a: missing }", /missing is not defined\n +at Cell \[\d+\]:1:6/],
  ["an optional chain", "absent?.y", /Cell \[\d+\]:1:\d/],
  ["CRLF", "1\r\n2\r\nnull.x", /Cell \[\d+\]:3:6\n +3 \| null\.x\n/],
  ["a built-in", 'JSON.parse("{")', /at JSON\.parse \(<anonymous>\)\n +at Cell \[\d+\]:1:6/],
  [
    "a cause",
    'throw new Error("outer", { cause: new TypeError("inner", { cause: 4 }) })',
    /outer[^]*Caused by: TypeError: inner[^]*Caused by: 4/,
  ],
  [
    "an aggregate",
    'await Promise.any([Promise.reject(new Error("a")), Promise.reject("b")])',
    /\[1 of 2\] Error: a[^]*\[2 of 2\] 'b'/,
  ],
  ["a cycle of causes", 'const e = new Error("self"); e.cause = e; throw e', /Caused by: Error: self$/],
  ["own fields", 'require("fs").readFileSync("/no/such")', /code: 'ENOENT'/],
  ["a subclass", 'class Oops extends Error {}; throw new Oops("x")', /^Oops: x/],
  ["a shadowed global", "const Blob = 1; Blob()", /^TypeError: Blob is not a function/],
  ["an awaited value", "(await 1).nope()", /^TypeError: \(intermediate value\)\.nope is not a function/],
  ["endless recursion", "function down() { down() }; down()", /Maximum call stack[^]*the same frame again/],
  [
    "a thread",
    'import { caller } from "async-node-kernel"\nfunction deep() {\n  throw new Error("far") }\nawait caller.toThread(() => deep())',
    /at deep \(Cell \[\d+\]:3:9\)[^]*Cell \[\d+\]:4:29/,
  ],
]) {
  test(`${what} is located and explained`, async () => {
    const { traceback } = await k.fails(code, pattern);
    assert.doesNotMatch(traceback, /node:|dist|__ank|\$notebook|travelled/);
  });
}

test("the compiler's names show in no message or frame", async () => {
  await k.fails("for (const x of await Promise.resolve(5)) {}", /^TypeError: \(intermediate value\) is not iterable/);
  const cell = await k.fails(
    "const each = (fn) => fn(); await each(async () => { throw new Error() }, { size: 1 })",
    /Error/,
  );
  assert.doesNotMatch(cell.traceback, /__ank/);
});

test("anything can be thrown", async () => {
  for (const value of [
    "null",
    "undefined",
    "0",
    '"text"',
    "{ status: 418 }",
    "Symbol()",
    "Object.create(null)",
    "new Proxy({}, { get() { throw 1 } })",
    "Object.defineProperties(new Error(), { message: { get() { throw 1 } }, stack: { value: 5 } })",
  ]) {
    const [error, ...more] = (await k.fails(`throw ${value}`, /./)).contents("error");
    assert.deepEqual([typeof error.ename, typeof error.evalue, more], ["string", "string", []]);
  }
});

test("error.stack speaks of cells too", async () => {
  assert.match(
    (await k.ok('type T = 1\nconsole.log(new Error("x").stack)')).stdout,
    /^Error: x\n +at Cell \[\d+\]:2:13\n$/,
  );
});

test("so does the stack of an error that is caught from a thread", async () => {
  const cell = await k.ok(`function fail() {\n  throw new Error("far")\n}
    await require("async-node-kernel").caller.toThread(fail).catch((error) => console.log(error.stack))`);
  assert.match(cell.stdout, /^Error: far\n +at fail \(Cell \[\d+\]:2:9\)\n$/);
});

test("stray errors are shown under their cell, and the kernel lives on", async () => {
  await k.ok("var kept = 8");
  const early = await k.ok('void Promise.reject(new Error("at once"))');
  assert.match(early.stderr, /Unhandled rejection\nError: at once/);
  const cell = await k.ok(`let fire; const fired = new Promise((r) => (fire = r))
    void fired.then(() => { setTimeout(() => { throw new Error("timer") }); setImmediate(() => process.exit(2)); caller.callSoon(() => { throw new Error("task") }); throw "late" })`);
  await k.ok("fire()");
  await k.until(() => ["timer", "process.exit(2)", "task", "late"].every((word) => cell.stderr.includes(word)));
  await k.fails("process.exit(3)", /process\.exit\(3\) was called/);
  await k.gives("kept", "8");
});

test("a message that quotes a function shows none of its compiled code", async () => {
  await k.fails(
    "structuredClone(async function all(list) { for (const each of list) await each.go(1) })",
    /^DataCloneError: async function all\(list\) \{ \.\.\. \} could not be cloned/,
  );
});
