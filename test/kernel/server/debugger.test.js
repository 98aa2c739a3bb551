import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { kernelFor } from "../../support/kernel.js";
import { importSource } from "../../support/source.js";

async function debugging(t, options) {
  const k = await kernelFor(t, options);
  let seq = 0;
  let seen = 0;
  const attempt = (command, args) =>
    k.ask("debug_request", { seq: ++seq, type: "request", command, arguments: args }, "control");
  const ask = async (command, args) => {
    const response = await attempt(command, args);
    assert.deepEqual([response.success, response.request_seq], [true, seq], `${command}: ${response.message}`);
    return response.body;
  };
  const events = (name) => k.published.filter(({ type, content }) => type === "debug_event" && content.event === name);
  const d = {
    k,
    ask,
    attempt,
    events,
    async breakAt(code, ...breakpoints) {
      const { sourcePath } = await ask("dumpCell", { code });
      await ask("setBreakpoints", {
        source: { path: sourcePath },
        breakpoints: breakpoints.map((line) => (line.line ? line : { line })),
      });
      return sourcePath;
    },
    async stopped() {
      const { content } = await k.until(() => events("stopped")[seen], "stopped event");
      seen++;
      const { stackFrames } = await ask("stackTrace", { threadId: content.body.threadId });
      return { ...content.body, frames: stackFrames, line: stackFrames[0].line, id: stackFrames[0].id };
    },
    /** The lines at which these steps stop. */
    async steps(...commands) {
      const lines = [];
      for (const command of commands) lines.push((await ask(command, { threadId: 1 }), await d.stopped()).line);
      return lines;
    },
    async values(variablesReference, more) {
      return Object.fromEntries(
        (await ask("variables", { variablesReference, ...more })).variables.map((variable) => [
          variable.name,
          variable,
        ]),
      );
    },
    async finish(cell) {
      await ask("continue", { threadId: 1 });
      return k.finish(cell);
    },
  };
  await ask("initialize", {});
  await ask("attach", {});
  return d;
}

const DEFINITIONS = `interface Moved {
  by: "the compiler"
}
enum Unit { Metre = 1 }
function outer(rate: number) {
  return (n: number) => {
    const scaled = n * rate
    const list = Array.from({ length: 250 }, (_, i) => i), lazy = { get sly() { return ++reads } }
    return scaled + Unit.Metre
  }
}
var reads = 0, scale = outer(3)`;

test("cell paths use JupyterLab's hash", async () => {
  const { murmur2, HASH_SEED } = await importSource("kernel/common/cell-paths.ts");
  assert.deepEqual(
    ["", "1+1", "é😀"].map((code) => murmur2(code, HASH_SEED)),
    [3990065800, 225133317, 3108303181],
  );
});

for (const when of ["before", "after"]) {
  test(`a breakpoint set ${when} its cell has run stops at the line as typed`, async (t) => {
    const d = await debugging(t);
    if (when === "after") await d.k.ok(DEFINITIONS);
    const path = await d.breakAt(DEFINITIONS, 9);
    if (when === "before") await d.k.ok(DEFINITIONS);
    const cell = d.k.submit("\nscale(2)");
    const { reason, frames } = await d.stopped();
    assert.deepEqual([reason, frames.map(({ line }) => line), frames[0].source.path], ["breakpoint", [9, 2], path]);
    assert.equal((await d.ask("source", { source: frames[1].source })).content, "\nscale(2)");
    assert.equal((await d.finish(cell)).value, "7");
    await d.breakAt(DEFINITIONS);
    await d.k.gives("scale(2)", "7");
  });
}

test("scopes hold real values that expand, arrays come in pages, and no getter runs", async (t) => {
  const d = await debugging(t);
  await d.k.ok(DEFINITIONS);
  await d.breakAt(DEFINITIONS, 9);
  const cell = d.k.submit("const URL = 5; scale(2)");
  const { id: frameId } = await d.stopped();
  const { scopes } = await d.ask("scopes", { frameId });
  assert.deepEqual(
    scopes.map(({ name }) => name),
    ["Locals", "Closure", "Globals"],
  );
  const [locals, closure, globals] = [
    await d.values(scopes[0].variablesReference),
    await d.values(scopes[1].variablesReference),
    await d.values(scopes[2].variablesReference),
  ];
  assert.deepEqual(
    [Object.keys(locals), locals.scaled.value, closure.rate.value, globals.URL.value],
    [["n", "scaled", "list", "lazy"], "6", "3", "5"],
  );
  const pages = await d.values(locals.list.variablesReference);
  assert.deepEqual(Object.keys(pages), ["[0..99]", "[100..199]", "[200..249]"]);
  assert.equal((await d.values(pages["[200..249]"].variablesReference))[249].value, "249");
  assert.deepEqual(
    Object.keys(await d.values(locals.list.variablesReference, { filter: "indexed", start: 7, count: 2 })),
    ["7", "8"],
  );
  assert.equal((await d.values(locals.lazy.variablesReference)).sly.value, "[Getter]");
  assert.equal((await d.ask("evaluate", { expression: "(scaled as number) + rate + URL", frameId })).result, "14");
  assert.match((await d.attempt("evaluate", { expression: "nope", frameId })).message, /nope is not defined/);
  await d.ask("copyToGlobals", { srcVariableName: "scaled", dstVariableName: "copied", srcFrameId: frameId });
  await d.finish(cell);
  await d.k.gives("[copied, reads]", "[ 6, 0 ]");
});

test("the notebook's variables are listed and richly inspected while nothing is paused", async (t) => {
  const d = await debugging(t);
  await d.k.ok("const rows = [{ a: 1 }], lookup = new Map([['k', 2]]); let later = await Promise.resolve('x')");
  const { variables } = await d.ask("inspectVariables");
  assert.deepEqual(
    variables.map(({ name, value }) => `${name} ${value}`),
    ["later 'x'", "lookup Map(1) { 'k' => 2 }", "rows [ { a: 1 } ]"],
  );
  assert.equal((await d.values(variables[1].variablesReference))["'k'"].value, "2");
  assert.match((await d.ask("richInspectVariables", { variableName: "rows" })).data["text/html"], /<table/);
});

test("a breakpoint can have a condition, and one at the top level stops before its line runs", async (t) => {
  const d = await debugging(t);
  const code = "let sum = 0\nfor (let i = 0; i < 9; i++) {\n  sum += i\n}\n\nsum";
  await d.breakAt(code, 1, { line: 3, condition: "i === (4 as number)" }, 5);
  const cell = d.k.submit(code);
  assert.equal((await d.stopped()).line, 1);
  assert.deepEqual(await d.steps("continue"), [3]);
  assert.equal((await d.ask("evaluate", { expression: "sum", frameId: 1 })).result, "6");
  assert.deepEqual(await d.steps("continue"), [6]);
  assert.equal((await d.finish(cell)).value, "36");
});

test("steps go over, in and out, across awaits, and never into the kernel", async (t) => {
  const d = await debugging(t);
  const code = `import { sleep } from "async-node-kernel"
async function slow(n) {
  await sleep(1)
  return n + 1
}
function quick(n) {
  return n * 2
}
const a = quick(1)
console.log(a)
const b = await slow(a)
const c = await slow(b)
await new Promise((resolve) => setTimeout(resolve))
const last = c`;
  await d.breakAt(code, 9);
  const cell = d.k.submit(code);
  await d.stopped();
  assert.deepEqual(
    await d.steps("stepIn", "stepOut", "stepIn", "stepIn", "next", "stepOut", "next", "next", "next"),
    [7, 10, 11, 3, 4, 11, 12, 13, 14],
  );
  await d.ask("next", { threadId: 1 });
  await d.k.finish(cell);
  await d.k.gives("last", "4");
});

test("steps through a loop and a finally block show only the lines as typed", async (t) => {
  const d = await debugging(t);
  const code =
    "const list = []\nwhile (list.length < 2) {\n  list.push(1)\n}\ntry {\n  list.pop()\n} finally {\n  list.pop()\n}";
  await d.breakAt(code, 1);
  const cell = d.k.submit(code);
  const stops = [await d.stopped()];
  while (stops.at(-1).line < 8) stops.push((await d.ask("stepIn", { threadId: 1 }), await d.stopped()));
  assert.deepEqual(
    stops.map(({ line }) => line),
    [1, 2, 3, 2, 3, 2, 6, 7, 8],
  );
  assert.ok(stops.every(({ frames }) => frames.length === 1));
  await d.finish(cell);
});

test("a breakpoint binds in an imported file, before and after it is loaded", async (t) => {
  const d = await debugging(t, {
    files: {
      "my lib.ts": "type T = {\n  a: 1\n}\nconst base = 1\nexport function add(n: number) {\n  return base + n\n}",
    },
  });
  const path = join(d.k.folder, "my lib.ts");
  await d.ask("setBreakpoints", { source: { path }, breakpoints: [{ line: 4 }] });
  const first = d.k.submit('import { add } from "./my lib"');
  const { frames } = await d.stopped();
  assert.deepEqual([frames[0].source.path, frames[0].line], [path, 4]);
  await d.finish(first);
  await d.ask("setBreakpoints", { source: { path }, breakpoints: [{ line: 6 }] });
  const second = d.k.submit("add(1)");
  assert.equal((await d.stopped()).line, 6);
  await d.finish(second);
  assert.deepEqual(
    (await d.ask("modules")).modules.map((module) => module.path),
    [path],
  );
});

test("a debugger statement stops only while the debugger is on, and disconnecting resumes", async (t) => {
  const d = await debugging(t);
  const cell = d.k.submit("1\ndebugger\n2");
  assert.equal((await d.stopped()).line, 2);
  await d.ask("disconnect", {});
  assert.equal((await d.k.finish(cell)).value, "2");
  await d.k.gives("debugger; require('node:inspector').url()", undefined);
  assert.deepEqual(
    [(await d.ask("debugInfo")).isStarted, d.events("continued").length, d.events("initialized").length],
    [false, 1, 1],
  );
});

test("it stops on exceptions: all, or those that the user's code does not catch", async (t) => {
  const d = await debugging(t);
  const code = `function fail(text) { throw new Error(text) }
async function failLater(text) { await 0; fail(text) }
try { fail("a") } catch {}
try { await failLater("b") } catch {}
await failLater("c")`;
  for (const [filter, expected] of [
    ["raised", ["a", "b", "c"]],
    ["uncaught", ["c"]],
  ]) {
    await d.ask("setExceptionBreakpoints", { filters: [filter] });
    const cell = d.k.submit(code);
    for (const text of expected) {
      const { reason, line, description } = await d.stopped();
      assert.deepEqual([reason, line, description], ["exception", 1, `Error: ${text}`]);
      await d.ask("continue", { threadId: 1 });
    }
    assert.equal((await d.k.finish(cell)).status, "error");
  }
});

test("a busy cell can be paused, and a reload finds the session as it was", async (t) => {
  const d = await debugging(t);
  const path = await d.breakAt("unused", 1);
  const cell = await d.k.started('let spins = 0; console.log("go")\nwhile (spins >= 0) spins++');
  await d.ask("pause", { threadId: 1 });
  const { reason, line, id } = await d.stopped();
  const { isStarted, stoppedThreads, breakpoints } = await d.ask("debugInfo");
  assert.deepEqual(
    [reason, line, isStarted, stoppedThreads, breakpoints],
    ["pause", 2, true, [1], [{ source: path, breakpoints: [{ line: 1 }] }]],
  );
  await d.ask("evaluate", { expression: "spins = -9", frameId: id });
  await d.k.interrupt();
  await d.k.finish(cell);
});

test("Stop ends a paused cell where it stands, and the debugger works on", async (t) => {
  const d = await debugging(t);
  for (const round of [1, 2]) {
    const cell = d.k.submit("var reached = 1\ndebugger\nreached = 2");
    await d.stopped();
    assert.equal(
      (await d.attempt("evaluate", { expression: round === 1 ? "1" : "for (;;);", frameId: 1 })).success,
      round === 1,
    );
    await d.k.interrupt();
    assert.equal((await d.k.finish(cell)).reply.ename, "Interrupted");
    await d.k.gives("reached", "1");
    assert.deepEqual((await d.ask("debugInfo")).stoppedThreads, []);
    await d.k.interrupted('console.log("go"); for (;;);');
  }
  d.k.submit("debugger");
  await d.stopped();
  assert.deepEqual([await d.k.shutDown(), d.k.log], [0, ""]);
});

test("an unknown or malformed command gets an unsuccessful response", async (t) => {
  const d = await debugging(t);
  for (const [command, args] of [
    ["nonsense"],
    [undefined],
    ["constructor"],
    ["dumpCell", {}],
    ["setBreakpoints", { breakpoints: 1 }],
    ["scopes", { frameId: 9 }],
    ["variables", { variablesReference: 99 }],
    ["next"],
    ["evaluate", { expression: "1 +" }],
    ["source", { source: { path: "/no/such" } }],
  ]) {
    const { success, message } = await d.attempt(command, args);
    assert.deepEqual([success, typeof message], [false, "string"], command);
  }
});
