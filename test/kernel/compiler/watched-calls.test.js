// Calls whose arguments are watched for jobs must mean what they mean in Node, before and after they are left alone.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { inspect } from "node:util";
import { Kernel } from "../../support/kernel.js";

const PRELUDE = `var lib = { list: (...all) => all, sum: (a, b) => a + b, apply: (f, x) => f(x), nameOf: (_, c) => c.name }
  var box = { n: 1, double: (x) => x * 2 }`;

const PROGRAMS = {
  "the callee is read before its arguments": `const log = [], o = { get f() { log.push("f"); return lib.list } }
    const note = { of: (x) => (log.push(x), x) }; const got = o.f(note.of(1), box.double, note.of(2)); return [log, got.length]`,
  "a call within an argument": "return lib.list(box.n, lib.list(box.n + 1, lib.sum(box.n, 5)), lib.sum(box.n, 9))",
  recursion: "const tree = [(n) => (n ? lib.sum(box.n, (0, tree[0])(n - 1)) : 0)]; return tree[0](2000)",
  "two runs that wait in turn": `const run = async (o) => { const got = lib.list(o.n, await o.n, o.n); return got }
    return Promise.all([run({ n: 1 }), run({ n: 2 })])`,
  "a generator": `function* g(o) { return lib.list(o.n, yield, o.n) }
    const a = g({ n: 1 }), b = g({ n: 2 }); a.next(); b.next(); return [a.next("a").value, b.next("b").value]`,
  "a spread": "return lib.list(box.n, ...lib.list(box.n + 1, box.n), box.n)",
  "a class as an argument": "return lib.nameOf(box.n, class {})",
  "fields, default values and static blocks": `class A { x = lib.sum(box.n, 1); static y; static { A.y = lib.sum(box.n, 2) }
    z(w = lib.sum(this.x, 3)) { return w } }; return [new A().z(), A.y]`,
  "a long loop that passes values, and then a function": `const all = [...Array(3000).keys(), box.double].map((v) => ({ v })); let last
    for (const each of all) last = lib.list(each.v, box.n); return [last[0] === box.double, last[1]]`,
  "a long loop that passes a function": `let sum = 0; const { double } = box
    for (let i = 0; i < 3000; i++) { const a = lib.apply(box.double, i), b = lib.apply(double, i); sum += a + b } return sum`,
  "a method that is missing":
    "try { const got = lib.missing(box.n); return got } catch ({ message }) { return message }",
};

const k = await Kernel.start();
after(() => k.stop());
await k.ok(`${PRELUDE}; import { Caller } from "async-node-kernel"`);

for (const [name, body] of Object.entries(PROGRAMS)) {
  test(`${name}: the same on each thread as in Node`, async () => {
    // oxlint-disable-next-line no-implied-eval -- Node itself gives the answer to compare with
    const expected = inspect(await new Function(`${PRELUDE}; ${body}`)());
    await k.gives(`await (async () => { ${body} })()`, expected);
    await k.gives(`await Caller.current().toThread(async () => { ${body} })`, expected);
  });
}

test("the switch of a hot call is not offered as a name", async () => {
  await k.ok("let total = 0; for (let i = 0; i < 3000; i++) total = lib.sum(total, box.n)");
  const { matches } = await k.ask("complete_request", { code: "__", cursor_pos: 2 });
  assert.doesNotMatch(matches.join(), /quiet/);
  assert.doesNotMatch((await k.ok("%who")).stdout, /quiet/);
  await k.gives("Object.keys(globalThis).filter((name) => /quiet/.test(name))", "[]");
});
