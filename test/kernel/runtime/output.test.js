import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());
await k.ok(
  'import { caller } from "async-node-kernel"; import cp from "node:child_process"; import fs from "node:fs"; import { once } from "node:events"',
);

const runs = (cell) =>
  cell
    .contents("stream")
    .reduce(
      (all, { name, text }) => (all.at(-1)?.[0] === name ? ((all.at(-1)[1] += text), all) : [...all, [name, text]]),
      [],
    );

test("every way of printing reaches the notebook, in order", async () => {
  const cell =
    await k.ok(`console.log("a"); console.error("b"); process.stdout.write("c"); fs.writeSync(1, "d"); console.warn("e");
    console.group("f"); console.info("%s!", "g"); console.groupEnd(); process.stderr.write("68", "hex");
    await require("node:stream/promises").pipeline(require("node:stream").Readable.from(["i"]), process.stdout); console.log("j")`);
  assert.deepEqual(runs(cell), [
    ["stdout", "a\n"],
    ["stderr", "b\n"],
    ["stdout", "cd"],
    ["stderr", "e\n"],
    ["stdout", "f\n  g!\n"],
    ["stderr", "h"],
    ["stdout", "ij\n"],
  ]);
});

test("output shows while the cell never yields", async () => {
  const cell = k.submit('console.log("p"); console.log("q"); for (;;);');
  await k.until(() => cell.stdout === "p\nq\n");
  await k.interrupt();
  await k.finish(cell);
});

test("heavy printing is whole, and in few messages", async () => {
  const cell = await k.ok("for (let i = 0; i < 200000; i++) console.log(i)");
  assert.equal(cell.stdout, Array.from({ length: 200_000 }, (_, i) => `${i}\n`).join(""));
  assert.ok(cell.iopub.length < 2000, `${cell.iopub.length} messages`);
});

test("a character that is written in parts arrives whole, and half of one is replaced", async () => {
  const cell = await k.ok(`const pause = () => new Promise((r) => setTimeout(r, 60));
    for (const byte of Buffer.from("é🌲")) { process.stdout.write(Buffer.of(byte)); await pause() }
    for (const half of "🌲".split("")) { process.stdout.write(half); await pause() }
    process.stdout.write("\\\\ud800 \\udc00 \\ud800"); display.html("\\ud800")`);
  assert.equal(cell.stdout, "é🌲🌲\\ud800 \uFFFD \uFFFD");
  assert.ok(cell.contents("stream").every(({ text }) => text.isWellFormed()));
  assert.equal(cell.bundles[0]["text/html"], "\uFFFD");
});

test("late output stays with the cell that started the work", async () => {
  const first = await k.ok(
    'let release; void new Promise((r) => (release = r)).then(() => setTimeout(() => console.log("one")))',
  );
  const second = await k.ok('release(); await new Promise((r) => setTimeout(r, 20)); console.log("two")');
  await k.until(() => first.stdout);
  assert.deepEqual([first.stdout, second.stdout], ["one\n", "two\n"]);
});

test("a thread's output comes under the cell that scheduled it, before the result", async () => {
  for (const round of [1, 2, 3]) {
    const cell = await k.ok(
      `for (let i = 0; i < 30; i++) { console.log("m"); await caller.toThread(() => { console.log(${round}); display(1) }) }`,
    );
    assert.equal(cell.stdout, `m\n${round}\n`.repeat(30));
    assert.deepEqual(cell.kinds.slice(-3), ["stream", "display_data", "idle"]);
  }
});

test("threads that print at once lose nothing", async () => {
  const cell = await k.ok(
    'await Promise.all(["a", "b"].map((name) => caller.get({ name }).callSoon(() => { for (let i = 0; i < 20000; i++) console.log(name + i) }))); 0',
  );
  for (const name of "ab") {
    assert.deepEqual(
      cell.stdout.split("\n").filter((line) => line[0] === name),
      Array.from({ length: 20_000 }, (_, i) => name + i),
    );
  }
});

test("a new thread that prints at once and never yields loses nothing", async () => {
  const lines = Array.from({ length: 200 }, (_, i) => [i % 2 ? "stderr" : "stdout", `${i}\n`]);
  for (const name of ["first", "second", "third"]) {
    const cell = k.submit(`await caller.get({ name: "${name}" }).callSoon(() => {
      for (let i = 0; i < 200; i++) (i % 2 ? console.error : console.log)(String(i))
      for (;;);
    })`);
    await k.until(() => cell.stderr.includes("199"));
    assert.deepEqual(runs(cell), lines);
    await k.interrupt();
    await k.finish(cell);
  }
});

test("what a thread published just before its end still arrives", async () => {
  for (let round = 0; round < 5; round++) {
    const cell = await k.fails(
      "await caller.toThread(() => { for (let i = 0; i < 500; i++) display(i); process.exit(3) })",
      /exited with code 3/,
    );
    const shown = cell.bundles.map((bundle) => Number(bundle["text/plain"]));
    assert.deepEqual(shown, [...Array(500).keys()]);
  }
});

test("child processes with inherited stdio print in the notebook", async () => {
  await k.ok(`const child = ["-e", "console.log('out'); console.error('err')"], node = process.execPath`);
  for (const code of [
    'cp.spawnSync(node, child, { stdio: "inherit" })',
    "cp.execFileSync(node, child, { stdio: [0, 1, process.stderr] })",
    'await once(cp.spawn(node, child, { stdio: "inherit" }), "close")',
    'await caller.toThread(() => void cp.execFileSync(node, child, { stdio: "inherit" }))',
  ]) {
    const cell = await k.ok(`console.log("before"); ${code}; console.log("after")`);
    assert.deepEqual([cell.stdout, cell.stderr], ["before\nout\nafter\n", "err\n"], code);
  }
});

test("the blocking calls of child_process give what Node's own give", async () => {
  const cp = await import("node:child_process");
  const attempt = (child_process, node) =>
    [
      () => child_process.spawnSync(node, ["-e", "process.stdin.pipe(process.stdout)"], { input: "é" }),
      () => child_process.spawnSync("no-such-program", ["x"]),
      () => child_process.spawnSync(node, ["-e", "for(;;);"], { timeout: 100, encoding: "utf8" }),
      () =>
        child_process.spawnSync(node, ["-p", "process.env.A"], {
          env: { A: "1" },
          encoding: "utf8",
          stdio: ["ignore", "pipe", "ignore"],
        }),
      () =>
        child_process.spawnSync(node, ["-e", "console.log('x'.repeat(1e6)); setInterval(() => {})"], { maxBuffer: 10 })
          .error.code,
      () => child_process.execSync("exit 3", { stdio: "pipe" }),
      () =>
        child_process.execFileSync(node, ["-e", "console.error('why'); process.exit(1)"], {
          stdio: "pipe",
          encoding: "utf8",
        }),
      () => child_process.execSync("echo hi"),
      () => child_process.spawnSync(7),
    ].map((call) => {
      const plain = (value) =>
        value instanceof Error ? { ...value, message: value.message, error: undefined } : value;
      try {
        return JSON.stringify(call(), (key, value) => (key === "pid" ? typeof value : (plain(value) ?? undefined)));
      } catch (error) {
        return JSON.stringify({ ...plain(error), pid: 0 });
      }
    });
  const cell = await k.ok(`console.log(JSON.stringify((${attempt})(cp, process.execPath)))`);
  assert.deepEqual(
    JSON.parse(cell.stdout).map((text) => JSON.parse(text)),
    attempt(cp, process.execPath).map((text) => JSON.parse(text)),
  );
});

test("huge and hostile values print cut short", async () => {
  for (const code of [
    '"x".repeat(1e8)',
    "Array(1e7).fill(0)",
    "Object.fromEntries(Array.from({ length: 2e5 }, (_, i) => [`k${i}`, i]))",
    "let wide = 0; for (let i = 0; i < 8; i++) wide = Array(100).fill(wide); wide",
    "const loop = {}; loop.loop = loop; loop",
    "new Proxy({}, { get() { throw 1 }, has() { throw 1 }, ownKeys() { throw 1 }, getPrototypeOf() { throw 1 } })",
    "const { proxy, revoke } = Proxy.revocable({}, {}); revoke(); proxy",
    '({ [Symbol.for("nodejs.util.inspect.custom")]() { throw new Error("no") } })',
    "({ get [Symbol.toStringTag]() { throw null } })",
  ]) {
    const { value } = await k.ok(code);
    assert.ok(value.length > 0 && value.length < 110_000, code);
  }
});

test("output over the limit ends in one notice, and the next cell starts afresh", async (t) => {
  const kernel = await kernelFor(t, { env: { ASYNC_NODE_MAX_OUTPUT: "1000", ASYNC_NODE_MAX_MESSAGE: "5000" } });
  const cell = await kernel.ok('for (let i = 0; i < 1e5; i++) console.log("123456789"); 7');
  assert.deepEqual([cell.stdout.length, cell.stderr.match(/cut off/g).length, cell.value], [1000, 1, "7"]);
  assert.equal((await kernel.ok("console.log(1)")).stdout, "1\n");
  await kernel.fails('display.html("x".repeat(6000))', /over the limit of 5000/);
  assert.match((await kernel.run(`//${"x".repeat(6000)}`)).reply.evalue, /over the limit of 5000/);
});

test("prompt, confirm and input ask the front end", async () => {
  const asked = async (code, answer) => {
    const cell = k.submit(code);
    const { content, parent } = await k.answer(answer);
    assert.equal(parent.msg_id, cell.header.msg_id);
    return [content.prompt, content.password, (await k.finish(cell)).value];
  };
  await k.ok('import { input } from "async-node-kernel"');
  assert.deepEqual(await asked('prompt("Colour?")', "teal"), ["Colour? ", false, "'teal'"]);
  assert.deepEqual(await asked('prompt("Size", "M")', ""), ["Size [M] ", false, "'M'"]);
  assert.deepEqual(await asked('confirm("Sure?")', "Yes"), ["Sure? [y/N] ", false, "true"]);
  assert.deepEqual(await asked('await input("Key", { password: true })', "\u0004"), ["Key ", true, "null"]);
  assert.deepEqual(await asked('await caller.toThread(() => prompt("From a thread"))', "hi"), [
    "From a thread ",
    false,
    "'hi'",
  ]);
  await k.fails("prompt()", /does not allow input/, { allow_stdin: false });
});
