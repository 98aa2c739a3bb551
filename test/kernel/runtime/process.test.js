import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());

const onPosix = { skip: process.platform === "win32" };
/** Node does this in native code. */
await k.ok('const native = (fd, text) => require("node:fs").writevSync(fd, [Buffer.from(text)])');

test("what is written to the descriptors is shown in its place", onPosix, async () => {
  const cell = await k.ok('console.log("a"); native(1, "b\\n"); console.log("c"); native(2, "d"); native(1, "e")');
  assert.deepEqual([cell.stdout, cell.stderr], ["a\nb\nc\ne", "d"]);
  assert.equal((await k.ok('for (const n of "112") require("fs").writeFileSync("/dev/stdout", n)')).stdout, "112");
});

test("closing a stream on a descriptor leaves the descriptor to the notebook", onPosix, async () => {
  const cell = await k.ok(`const fs = require("node:fs"), sink = fs.createWriteStream(null, { fd: 1 }).end("a")
    await require("node:events").once(sink, "close"); fs.closeSync(2); native(1, "b"); fs.openSync(".") > 2`);
  assert.deepEqual([cell.stdout, cell.value], ["ab", "true"]);
});

test("stdin can be read after an earlier cell has closed its readline", async () => {
  await k.ok('require("node:readline").createInterface({ input: process.stdin }).close()');
  const cell = k.submit('String(await new Promise((resolve) => process.stdin.once("data", resolve)))');
  await k.answer("line");
  assert.equal((await k.finish(cell)).value, "'line\\n'");
});

test("more than a pipe holds arrives whole, with no character cut in two", onPosix, async () => {
  const { stdout } = await k.ok('native(1, "æ€😀".repeat(200_000))');
  assert.ok(stdout === "æ€😀".repeat(200_000));
});

test("it is shown while the cell is busy, and after it has ended", onPosix, async () => {
  await k.interrupted('native(1, "go\\n"); for (;;);');
  const script = 'setTimeout(() => require("fs").writeSync(1, "late"), 50)';
  const cell = await k.ok(`void new (require("node:worker_threads").Worker)('${script}', { eval: true })`);
  await k.until(() => cell.stdout === "late");
});

test("it is shown also where TMPDIR names no folder", onPosix, async (t) => {
  const kernel = await kernelFor(t, { env: { TMPDIR: "/no/such/folder" } });
  assert.equal((await kernel.ok('process._rawDebug("seen")')).stderr, "seen\n");
});

test("the last words of a crash reach the kernel's log", onPosix, async (t) => {
  const kernel = await kernelFor(t);
  kernel.submit('process._rawDebug("last words"); process.kill(process.pid, "SIGKILL")');
  await kernel.logged(/last words/);
});

/** What a front end shows. It knows carriage returns, and no cursor codes. */
function shown(text) {
  assert.ok(!text.replaceAll("\u001b[32m", "").includes("\u001b"), JSON.stringify(text));
  const overwrite = (line, part) => part + line.slice(part.length);
  return text.split("\n").map((line) => line.split("\r").reduce(overwrite).trimEnd());
}

for (const [frame, expected] of [
  ["out.clearLine(0); out.cursorTo(0); out.write(text)", ["c"]],
  ["out.cursorTo(0); out.write(text); out.clearLine(1)", ["c"]],
  ["readline.cursorTo(out, 2); readline.clearLine(out, 1); out.write(text)", ["  c"]],
  ["out.write(`\\x1b[?25l\\x1b[2K\\x1b[G${text}\\x1b[?25h`)", ["c"]],
  ["out.write(`\\r\\x1b[K${text}`); if (text === 'c') console.log()", ["c", ""]],
]) {
  test(`${frame} redraws its line`, async () => {
    const cell = await k.ok(
      `const out = process.stdout, readline = require("node:readline"); for (const text of ["aaa", "bb", "c"]) { ${frame} }`,
    );
    assert.deepEqual(shown(cell.stdout), expected);
  });
}

test("several lines are redrawn in a display, and end as plain output", async () => {
  const cell = await k.ok(
    "for (const n of [1, 2, 3]) { if (n > 1) process.stdout.moveCursor(0, -2); console.log(`a${n}\\nb${n}`); await new Promise((go) => setTimeout(go, 80)) }",
  );
  const frames = cell.iopub.filter(({ type }) => type.endsWith("display_data"));
  assert.deepEqual(
    frames.slice(-2).map(({ content }) => content.data["text/plain"]),
    ["a3\nb3\n", ""],
  );
  assert.deepEqual(shown(cell.stdout).slice(-3), ["a3", "b3", ""]);
});

const OPEN =
  'const lines = require("node:readline").createInterface({ input: process.stdin, output: process.stdout });';
const OPEN_PROMISES = OPEN.replace("readline", "readline/promises");

async function answered(code, ...answers) {
  const cell = k.submit(code);
  const prompts = [];
  for (const answer of answers) prompts.push((await k.answer(answer)).content.prompt);
  await k.finish(cell);
  assert.deepEqual([cell.status, k.prompts], ["ok", []], cell.traceback);
  return [cell.stdout, ...prompts];
}

test("readline's questions go to the front end, and only when they are asked", async () => {
  await answered(OPEN_PROMISES);
  assert.deepEqual(
    await answered('console.log(await lines.question("A? "), await lines.question("B? ")); lines.close()', "x", "y"),
    ["x y\n", "A? ", "B? "],
  );
  assert.deepEqual(await answered(`${OPEN} lines.question("C? ", (text) => (console.log(text), lines.close()))`, "z"), [
    "z\n",
    "C? ",
  ]);
});

test("an interface that writes to stderr asks in the same way", async () => {
  const code = `${OPEN_PROMISES.replace("stdout", "stderr")} console.log(await lines.question("D? ")); lines.close()`;
  assert.deepEqual(await answered(code, "w"), ["w\n", "D? "]);
});

test("lines can be read in a loop, from a listener or from the stream, also after the end of input", async () => {
  const loop = `${OPEN} for await (const line of lines) console.log(line)`;
  assert.equal((await answered(loop, "a", "b", "\u0004"))[0], "a\nb\n");
  assert.equal(
    (await answered(`${OPEN} lines.on("line", (line) => line ? console.log(line) : lines.close())`, "c", ""))[0],
    "c\n",
  );
  assert.equal(
    (await answered('void process.stdin.resume().once("data", (bytes) => console.log(`${bytes}`))', "d"))[0],
    "d\n\n",
  );
});

const KEYS = 'require("node:readline").emitKeypressEvents(process.stdin.resume());';

test("a listener for keys gets a terminal's Enter, but is not asked while it draws", async () => {
  const reading = `${KEYS} const keys = []; await new Promise((done) => process.stdin.on("keypress", function hear(_, { name }) {
    keys.push(name); if (name === "return") done(process.stdin.off("keypress", hear)) })); console.log(keys.join())`;
  assert.equal((await answered(reading, "ab"))[0], "a,b,return\n");
  await answered(`${KEYS} const ignore = () => {}; process.stdin.on("keypress", ignore)
    for (let frame = 0; frame < 20; frame++) { process.stderr.write("."); await new Promise((go) => setTimeout(go, 15)) }
    void process.stdin.off("keypress", ignore)`);
});

test("a listener of a stopped cell hears no later answer", async () => {
  const cell = k.submit(
    `${KEYS} Reflect.apply(process.stdin.on, process.stdin, ["keypress", console.log]); await new Promise(() => {})`,
  );
  await k.until(() => k.prompts.shift());
  await k.interrupt();
  await k.finish(cell);
  assert.equal(
    (await answered(`${OPEN_PROMISES} console.log(await lines.question("E? ")); lines.close()`, "v"))[0],
    "v\n",
  );
});

test("after a Stop, the same interface can ask again", async () => {
  const cell = k.submit(`${OPEN_PROMISES} await lines.question("Stuck? ")`);
  await k.until(() => k.prompts.shift());
  await k.interrupt();
  assert.equal((await k.finish(cell)).reply.ename, "Interrupted");
  assert.equal((await answered('console.log(await lines.question("Free? ")); lines.close()', "yes"))[0], "yes\n");
});

test("with no way to ask, a question fails and a reader gets the end", async () => {
  await k.fails(`${OPEN_PROMISES} await lines.question("?").finally(() => lines.close())`, /does not allow input/, {
    allow_stdin: false,
  });
  await k.gives('await require("node:stream/consumers").text(process.stdin)', "''", { allow_stdin: false });
});

test("node:test reports under the cell that made each test, awaited or not", async (t) => {
  const kernel = await kernelFor(t);
  const cells = [
    'import { describe, it, test } from "node:test"; import assert from "node:assert"; await test("first", () => {})',
    'describe("group", () => { it("slow", () => new Promise((go) => setTimeout(go, 50))); it.skip("left") }); undefined',
    'void test("wrong", () => assert.equal(1, 2))',
    'await test("outer", (t) => t.test("inner", () => {}))',
  ].map((code) => kernel.submit(code));
  await kernel.finish(cells.at(-1));
  const [first, group, wrong, outer] = cells.map(({ stdout }) => stdout.replace(/ \([\d.]+ ms\)/g, ""));
  assert.equal(first, "✔ first\n");
  assert.equal(group, "▶ group\n  ✔ slow\n  - left (skipped)\n✔ group\n");
  assert.match(wrong, /^✖ wrong\n.*1 == 2[^]*Cell \[3\]:1/);
  assert.equal(outer, "▶ outer\n  ✔ inner\n✔ outer\n");
  await kernel.interrupted('void test("stuck", async () => { console.log("go"); await new Promise(() => {}) })');
  await kernel.ok("setTimeout(() => null.x); await new Promise((go) => setTimeout(go, 5))");
  assert.match((await kernel.ok('await test("last", () => {})')).stdout, /^✔ last/);
});

test("spawnSync refuses input that is neither text nor bytes", () =>
  k.fails('require("node:child_process").spawnSync("cat", { input: 5 })', /TypeError.*"input"/));

test("a question that ends at one key leaves nothing for the next, and one that asks again starts afresh", async () => {
  await k.ok(`require("node:readline").emitKeypressEvents(process.stdin)
    const askKeys = (isDone) => new Promise((resolve) => { let text = ""
      const hear = (key, { name }) => { text = name === "backspace" ? text.slice(0, -1) : name === "return" ? text : text + key
        if (isDone(text, name)) { process.stdin.off("keypress", hear); resolve(text) } }
      process.stdin.on("keypress", hear).resume() })`);
  const cell = k.submit(
    '[await askKeys(() => true), await askKeys((text, name) => name === "return" && text !== "ab")]',
  );
  for (const answer of ["yes", "ab", "cd"]) await k.answer(answer);
  assert.equal((await k.finish(cell)).value, "[ 'y', 'cd' ]");
});
