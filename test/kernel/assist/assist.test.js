import assert from "node:assert/strict";
import { after, test } from "node:test";
import { stripVTControlCharacters } from "node:util";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { until, writeFiles } from "../../support/machine.js";

const k = await Kernel.start({
  files: {
    "node_modules/typed/index.d.ts": "/** Makes one. */\nexport function make(size: number): { weight: number }",
    "node_modules/typed/index.js": "exports.make = () => ({})",
    "lib/units.ts": "export const metre = 1",
  },
});
after(() => k.stop());

/** The cursor is at the "|", or else at the end. */
function atCursor(marked) {
  const before = marked.split("|")[0];
  return { code: marked.replace("|", ""), cursor_pos: Array.from(before).length };
}

async function completions(marked, kernel = k) {
  const request = atCursor(marked);
  const { matches, cursor_start, cursor_end } = await kernel.ask("complete_request", request);
  const points = Array.from(request.code);
  return matches.map((match) => points.slice(0, cursor_start).join("") + match + points.slice(cursor_end).join(""));
}

async function help(marked, detail_level = 0) {
  return stripVTControlCharacters(
    (await k.ask("inspect_request", { ...atCursor(marked), detail_level })).data["text/plain"] ?? "",
  );
}

await k.ok(`import { make } from "typed"; import { caller } from "async-node-kernel"; import fs from "node:fs"
interface Trip { distance: number }
const trips: Trip[] = []
/** Distance in metres. */
function span(from: number, to: number): number { return to - from }`);
await k.ok("const longest = trips.map((trip) => ({ trip, rank: 1 }))");

// Until the service has loaded, a request may be answered with live names alone.
await completions("[].");

for (const [typed, expected] of [
  ['"🌲🌲 숲"; Math.flo', '"🌲🌲 숲"; Math.floor'],
  ["longest[0].trip.dis", "longest[0].trip.distance"],
  ["trips.map((t) => t.dis|)", "trips.map((t) => t.distance)"],
  ["longes", "longest"],
  ["let next: Tri", "let next: Trip"],
  ["make(1).wei", "make(1).weight"],
  ["fs.readFileS", "fs.readFileSync"],
  ["(await caller.toThread(() => trips))[0].d", "(await caller.toThread(() => trips))[0].distance"],
  ["display.vegaL", "display.vegaLite"],
  ['import { IntSl| } from "async-node-kernel/widgets"', 'import { IntSlider } from "async-node-kernel/widgets"'],
  ['import { met| } from "./lib/units"', 'import { metre } from "./lib/units"'],
  ['import "./lib/un', 'import "./lib/units.ts'],
  ['import x from "node:chi|"', 'import x from "node:child_process"'],
  ['require("type', 'require("typed'],
  ['fs.readFileSync("a", "utf1', 'fs.readFileSync("a", "utf16le'],
  ["%connect", "%connect_info"],
  ["%time span(1, 2).toFi", "%time span(1, 2).toFixed"],
]) {
  test(`${typed} completes`, async () => assert.deepEqual(await completions(typed), [expected]));
}

test("nothing is offered in a comment or in plain text", async () => {
  assert.deepEqual([await completions("// longes"), await completions('"longes')], [[], []]);
});

test("each match has its kind", async () => {
  const kinds = async (code) =>
    (await k.ask("complete_request", atCursor(code))).metadata._jupyter_types_experimental.map(
      ({ text, type }) => `${text} ${type}`,
    );
  assert.deepEqual([await kinds("spa"), await kinds("Tri"), await kinds("whil"), await kinds("longes")].flat(), [
    "span function",
    "Trip class",
    "while keyword",
    "longest instance",
  ]);
});

test("live keys are merged in, and no getter, trap or call runs", async () => {
  await k.ok(`let runs = 0; const row = JSON.parse('{ "deep": [{ "altitude": 3, "two words": 1 }] }'); undeclaredName = 1
    const traps = new Proxy({}, new Proxy({}, { get: () => () => runs++ })), store: any = { get record() { return { id: runs++ } }, traps, child: Object.create(traps), call: () => runs++ }; runs = 0`);
  // The main thread is given only a moment to answer, which a loaded machine may miss.
  for (const [typed, expected] of [
    ["row.deep[0].alt", "row.deep[0].altitude"],
    ['row?.["deep"][0]["two', 'row?.["deep"][0]["two words'],
    ["undeclaredN", "undeclaredName"],
    ["store.rec", "store.record"],
  ]) {
    await until(async () => (await completions(typed)).includes(expected), expected);
  }
  for (const typed of ["store.record.", "store.traps.", "store.traps.a.", "store.child.x.", "store.call().", "traps."])
    await completions(typed);
  for (const typed of ["store.record", "traps", "store.traps.a"]) await help(typed);
  await k.gives("runs", "0");
});

test("a name that is declared again has its new type, and %reset forgets it", async () => {
  await k.ok("const shifty = { before: 1 }");
  await k.ok("const shifty = { after: 1 }");
  assert.deepEqual(await completions("shifty."), ["shifty.after"]);
  await k.ok("%reset shifty");
  assert.deepEqual(await completions("shift"), []);
});

test("a package that is installed later is known", async () => {
  const code = 'import { later } from "later"; later().fie';
  await completions(code);
  writeFiles(k.folder, { "node_modules/later/index.d.ts": "export function later(): { field: 1 }" });
  await k.ok("0");
  assert.deepEqual(await completions(code), [`${code}ld`]);
});

test("a long chain of cells keeps its types", async (t) => {
  const kernel = await kernelFor(t);
  await kernel.ok("const link0 = { origin: 1 }");
  await kernel.finish(
    Array.from({ length: 600 }, (_, i) => kernel.submit(`const link${i + 1} = [link${i}][0]`)).at(-1),
  );
  assert.deepEqual(await completions("[link600][0].ori", kernel), ["[link600][0].origin"]);
});

test("help has the signature, the comment, the value and the source", async () => {
  for (const marked of ["span", "sp|an(1, 2)", "span(", "span(1, |)"]) {
    assert.match(
      await help(marked),
      /^(function )?span\(from: number, to: number\): number\n\nDistance in metres\./,
      marked,
    );
  }
  await until(async () => /const trips: Trip\[\]\n\nValue: \[\]/.test(await help("trips")));
  assert.match(await help("make"), /size: number[^]*Makes one/);
  assert.match(await help("span", 1), /Source:[^]*return to - from/);
  assert.equal((await k.ask("inspect_request", atCursor("unheardOf"))).found, false);
  const page = async (code) => (await k.ok(code)).reply.payload[0].data["text/plain"];
  assert.doesNotMatch(await page("span?"), /return to/);
  assert.match(await page("span??"), /return to/);
  assert.match(await page("%npm?"), /beside the notebook/);
});

test("completion and help answer while a cell computes", async () => {
  const cell = await k.started('const busyName = 1; console.log("go"); for (;;);');
  assert.deepEqual([await completions("busyNa"), await completions("%npm")], [["busyName"], ["%npm"]]);
  assert.match(await help("span"), /Distance in metres/);
  await k.interrupt();
  await k.finish(cell);
});

test("the very first completion has the notebook's names while a cell computes", async (t) => {
  const kernel = await kernelFor(t);
  await kernel.ok("const a = 1; let altitude = 3");
  await kernel.started('console.log("go"); for (;;);');
  assert.deepEqual((await kernel.ask("complete_request", atCursor("altit"))).matches, ["altitude"]);
});

test("the argument of a magic completes as a path", async () => {
  assert.deepEqual((await k.ask("complete_request", atCursor("%cd l"))).matches, ["lib/"]);
  assert.deepEqual((await k.ask("complete_request", atCursor("%sh cat lib/u"))).matches, ["lib/units.ts"]);
});

test("%typecheck reports at the cell's own positions", async () => {
  const wrong = 'let ran = true\nspan("1", 2)';
  assert.equal((await k.ok(wrong)).stderr, "");
  await k.ok("%typecheck warn");
  assert.match(
    (await k.ok(wrong)).stderr,
    /^Cell \[\d+\]:2:6 TS2345: Argument of type 'string'.*\n {4}span\("1", 2\)\n {9}~~~\n$/,
  );
  await k.ok("%typecheck error\nlet ran: boolean = false; const list = []; function loose(x) { return x }");
  await k.fails(wrong, /TS2345/);
  await k.gives(
    "const was = ran; ran = true; list.push(1); const trips = 1; await 0\n{ was, n: loose(trips) }",
    "{ was: false, n: 1 }",
  );
  await k.fails("%typecheck maybe", /off, warn or error/);
  await k.ok(`%typecheck off\n${wrong}`);
});

test("type checks can be on from the start", async (t) => {
  await (await kernelFor(t, { env: { ASYNC_NODE_TYPECHECK: "error" } })).fails("const n: number = 'x'", /TS2322/);
});

test("none of this is loaded at start-up", async (t) => {
  const kernel = await kernelFor(t);
  await kernel.gives(
    "Object.keys(require.cache).filter((file) => /typescript|piscina|dist.(widgets|kernel-.*(assist|magics|results|debug))/.test(file)).length",
    "0",
  );
});

test("the language service gets ready for a person, but not for a batch run", async (t) => {
  const [batch, person] = await Promise.all([kernelFor(t), kernelFor(t)]);
  const threads = async (kernel) =>
    (await kernel.ok('JSON.stringify(process.report.getReport()).split("threadId").length')).value;
  await batch.ok("const parse = (text: string) => text.split(',')");
  await person.ok("const parse = (text: string) => text.split(',')", { cellId: "first" });
  await until(async () => {
    await new Promise((go) => setTimeout(go, 700));
    return Number(await threads(person)) > Number(await threads(batch));
  });
});

test("paths complete in strings, and after magics and commands", async (t) => {
  const kernel = await kernelFor(t, { files: { "trips 2026.csv": "", "data/raw.json": "" } });
  const completed = async (code) => {
    const { matches, cursor_start: start } = await kernel.ask("complete_request", { code, cursor_pos: code.length });
    return matches.map((match) => code.slice(0, start) + match);
  };
  for (const [typed, rest] of [
    ['read("tri', "ps 2026.csv"],
    ["read(`./data/", "raw.json"],
    [`run("from 'trips 2`, "026.csv"],
    ["1\n%load trips 2", "026.csv"],
    ['%run "tr', "ips 2026.csv"],
    ["!wc -l da", "ta/"],
    ["!wc tr", "ips\\ 2026.csv"],
  ])
    assert.deepEqual(await completed(typed), [typed + rest]);
});
