import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());
const shown = async (code, mime = "text/plain") => (await k.ok(code)).bundles.map((bundle) => bundle[mime]);

for (const [code, mime, expected] of [
  ['$$.svg("<svg/>"); 1', "image/svg+xml", ["<svg/>"]],
  ['$$.png("AAAA")', "image/png", ["AAAA"]],
  ['$$.jpeg(Promise.resolve("AAAA")); 1', "image/jpeg", ["AAAA"]],
  ["$$.json({ a: 1 })", "application/json", [{ a: 1 }]],
  ['$$.mime({ "text/markdown": "*a*" })', "text/markdown", ["*a*"]],
  ['$$.text("a", true); setTimeout(() => { $$.text("b"); $$.text("dropped") })', "text/plain", ["a", "b"]],
  ["$$.async(); setTimeout($$.done)", "text/plain", []],
  ["$$.async(); $$.async(false); 3", "text/plain", ["3"]],
  ["$$async$$ = true; setTimeout(() => $$done$$([$$async$$]))", "text/plain", ["[ true ]"]],
  ['$$html$$ = "<b>"', "text/html", ["<b>"]],
  ['$$.display().html("<i>"); $$.display().html("<u>")', "text/html", ["<i>", "<u>"]],
  ['new (class { _toHtml() { return "<b>" } _toSvg() { return "<svg/>" } })', "image/svg+xml", ["<svg/>"]],
  ['({ _toMime: () => ({ "text/html": "first" }), _toHtml: () => "second" })', "text/html", ["first"]],
])
  test(code, async () => assert.deepEqual(await shown(code, mime), expected));

test("an error that is sent fails the cell, and so does a bad result", async () => {
  await k.fails('$$.async(); setTimeout(() => $$.sendError(new RangeError("late")))', /RangeError: late/);
  await k.fails('$$.sendResult(Promise.reject(new Error("no")))', /Error: no/);
  await k.fails("$$.async(); setTimeout(() => $$.html({}))", /text\/html/);
});

test("$$ belongs to the cell whose code took it", async () => {
  const waiting = await k.started('// task\nvar first = $$; $$.async(); console.log("go")');
  const second = await k.ok('first.sendResult("mine"); 2');
  assert.deepEqual([(await k.finish(waiting)).value, second.value], ["'mine'", "2"]);
  await k.interrupted('$$.async(); console.log("go")');
});

test("a display with an id is updated, also from a later cell", async () => {
  const code = '$$.display("line").text("a"); $$.display("line").text("b")';
  const kinds = async (source) => (await k.ok(source)).kinds.filter((kind) => kind.includes("display"));
  for (const _ of [1, 2]) assert.deepEqual(await kinds(code), ["display_data", "update_display_data"]);
  assert.deepEqual(await kinds('$$.display("line").text("c")'), ["update_display_data"]);
  assert.deepEqual((await k.ok("$$.clear({ wait: true })")).contents("clear_output"), [{ wait: true }]);
});

test("input asks the front end", async () => {
  for (const code of [
    '$$.input({ prompt: "Who?", password: true }, (_, name) => $$.done(name))',
    'void $$.input({ prompt: "Who?", password: true }).then($$.done)',
  ]) {
    const cell = k.submit(code);
    assert.deepEqual((await k.answer("Ada")).content, { prompt: "Who? ", password: true });
    assert.equal((await k.finish(cell)).value, "'Ada'");
  }
});

test("the formatter and the wait for promises can be set", async () => {
  await k.ok("$$.config.awaitExecution = true; var promised = Promise.resolve(4)");
  await k.gives("promised", "4");
  await k.ok('void ($$mimer$$ = (value) => ({ ...$$defaultMimer$$(value), "text/html": `<b>${value}</b>` }))');
  assert.deepEqual((await k.ok("5")).bundles, [{ "text/plain": "5", "text/html": "<b>5</b>" }]);
});

test("a notebook's own $$ wins, also on a thread", async () => {
  await k.gives('import { caller } from "async-node-kernel"; $$ = 7; await caller.toThread(() => $$)', "7");
});
