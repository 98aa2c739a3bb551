import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { isAlive, root, until } from "../../support/machine.js";
import { PRELUDE, STUCK_CELLS } from "../../support/stuck-cells.js";

const LIBRARY = `import { setTimeout } from "node:timers/promises"
export function spin() { for (;;); }
export async function transaction(query, body) { try { await body() } catch (error) { await query("rollback"); throw error } }
export async function poll() { try { for (;;) await setTimeout(5) } finally { await setTimeout(1); console.log("ended") } }`;
const k = await Kernel.start({ files: { "lib.mjs": LIBRARY } });
after(() => k.stop());
await k.ok(`${PRELUDE}; import { spin } from "./lib.mjs"`);
const background = await k.ok(
  "var ticks = 0, speaks = false; void setInterval(() => { ticks++; if (speaks) console.log('tick'); speaks = false }, 5)",
);

/** Timers, immediates, promises, the scheduler and the work of finished cells all still run. */
async function assertWhole() {
  await k.gives(
    "await new Promise(setImmediate); for (const mark = ticks; ticks < mark + 2; ) await sleep(1); await caller.callSoon(() => kept)",
    "8",
  );
}

for (const [name, code] of Object.entries({ ...STUCK_CELLS, "a loop in a library": "go(); spin()" })) {
  test(`Stop ends ${name}`, async () => {
    const cell = await k.interrupted(code);
    await assertWhole();
    assert.deepEqual([cell.replies.length, cell.idles, cell.stderr], [1, 1, ""]);
  });
}

test("the traceback shows where the cell was", async () => {
  await k.ok("function crunch() {\n  for (;;) spins++\n}\nasync function idle() {\n  await forever()\n}");
  assert.match(
    (await k.interrupted("go()\ncrunch()")).traceback,
    /^Interrupted.*\n +at crunch \(Cell \[\d+\]:2:\d+\)[^]*:2:1\n +2 \| crunch\(\)/,
  );
  assert.match(
    (await k.interrupted("go()\nawait idle()")).traceback,
    /^Interrupted.*\n +at idle \(Cell \[\d+\]:5:3\)[^]*await idle\(\)/,
  );
  assert.match(
    (await k.interrupted("const big = new Float64Array(2e7); go()\nwhile (true) big.fill(1)")).traceback,
    /^Interrupted.*\n +at Cell \[\d+\]:2:\d+\n.*\n +\^$/,
  );
  assert.match((await k.interrupted("go()\nawait sleep(1e6)")).traceback, /2 \| await sleep/);
});

test("variables that were set before the stop are kept, also those of a running loop", async () => {
  await k.interrupted("const early = 1; let sum = 0, count = 0; go(); for (;;) { sum += 0.5; count++ }");
  await k.gives("[early, sum > 0, Math.abs(sum - count / 2) <= 0.5]", "[ 1, true, true ]");
});

test("all the work of the cell really stops", async () => {
  await k.ok("var beats = 0");
  for (const ending of ["await forever()", "for (;;);"]) {
    await k.interrupted(`setInterval(() => beats++, 1); (function again() { beats++; setImmediate(again) })()
      void (async () => { for (;;) { await fs.promises.stat("."); beats++ } })()
      caller.callSoon(() => { setInterval(() => beats++, 1) }); caller.callSoon(async () => { for (;;) { await sleep(1); beats++ } })
      caller.queueCall(async () => { for (;;) { await sleep(1); beats++ } })
      await sleep(10); go(); ${ending}`);
    await k.gives("const mark = beats; await sleep(60); beats - mark", "0");
  }
});

test("a queue begins no more of a stopped cell's tasks, and still serves later cells", async () => {
  await k.ok(`import pLimit from ${JSON.stringify(join(root, "test/libraries/node_modules/p-limit/index.js"))}
    const limit = pLimit(2)`);
  for (const task of [
    "async () => { begun++; await sleep(1e6) }",
    "async () => { begun++; try { await forever() } catch { await sleep(1) } }",
  ]) {
    await k.interrupted(
      `var begun = 0; const all = Promise.all(Array.from({ length: 50 }, () => limit(${task}))); await sleep(1); go(); await all`,
    );
    await k.gives("[await limit(async () => begun), limit.pendingCount]", "[ 2, 0 ]");
  }
});

test("a clean-up may call the very function that was interrupted", async () => {
  await k.ok(`import { transaction } from "./lib.mjs"
    async function query(text, ms = 1) { await sleep(ms); console.log(text) }
    const nested = (...args) => Promise.resolve().then(async () => void (await query(...args)))`);
  for (const code of [
    'try { await nested("slow", 1e6) } finally { await nested("rollback") }',
    'await query("slow", 1e6).finally(() => query("rollback"))',
    'await transaction(query, () => query("slow", 1e6))',
  ]) {
    assert.equal((await k.interrupted(`go(); ${code}`)).stdout, "go\nrollback\n", code);
  }
});

test("a timer of timers/promises is cancelled, in imported code too", async () => {
  const cell = await k.interrupted('import { poll } from "./lib.mjs"; go(); await poll()');
  assert.equal(cell.stdout, "go\nended\n");
  await k.fails(
    'await require("timers/promises").setTimeout(1e6, 0, { signal: AbortSignal.timeout(1) })',
    /AbortError/,
  );
  await k.gives('await require("util").promisify(setTimeout)(1, "value")', "'value'");
});

test("a file stops flowing into a stopped cell's listeners", async () => {
  await k.interrupted(`var chunks = 0; const file = () => fs.createReadStream(process.execPath, { highWaterMark: 1 })
    const flowing = file().on("data", () => chunks++ || go()), unread = file(); await forever()`);
  await k.gives("[flowing.destroyed, unread.destroyed]", "[ true, false ]");
});

test("finally blocks run from the inside out, and may await", async () => {
  await k.ok(
    "const steps = []; const job = { async run() { try { await forever() } finally { await sleep(10); steps.push('inner') } } }",
  );
  const cell = await k.interrupted(
    "try { go(); await job.run() } finally { await new Promise((r) => setTimeout(r, 10)); steps.push('outer'); console.log('bye') }",
  );
  assert.equal(cell.stdout, "go\nbye\n");
  await k.interrupted(
    "try { go(); for await (const _ of (async function* () { try { yield 1; await forever() } finally { steps.push('generator') } })()); } finally { steps.push('loop') }",
  );
  await k.interrupted("try { go(); for (;;) await null } finally { steps.push('microtasks') }");
  await k.interrupted("try { go(); for (;;) checkpoint() } finally { steps.push('checkpoint') }");
  await k.interrupted("try { go(); prompt() } finally { steps.push('prompt') }");
  await k.gives("steps.join()", "'inner,outer,generator,loop,microtasks,checkpoint,prompt'");
});

test("a loop that swallows errors ends at the second Stop, or by itself after the grace period", async () => {
  for (const wait of ["sleep(1)", "null"]) {
    for (const pressesAgain of [true, false]) {
      const cell = await k.started(`go(); for (;;) try { await ${wait}; beats++ } catch { console.log("caught") }`);
      await k.interrupt();
      await k.until(() => cell.stdout.includes("caught"));
      if (pressesAgain) await k.interrupt();
      assert.equal((await k.finish(cell)).reply.ename, "Interrupted");
      await k.gives("const mark = beats; await sleep(30); beats - mark", "0");
    }
  }
});

test("a clean-up that never ends is cut short", async () => {
  await k.interrupted("try { go(); await forever() } finally { for (;;); }");
  await assertWhole();
});

test("child processes end with their cell, and so do theirs", async () => {
  const script = JSON.stringify(
    `process.on("SIGTERM", () => {}); const c = require("child_process").spawn(process.execPath, ["-e", "setInterval(() => {}, 1e3)"]); console.log(process.pid + " " + c.pid + " go")`,
  );
  for (const call of ["spawnSync", "spawn"]) {
    const { stdout } = await k.interrupted(
      `cp.${call}(process.execPath, ["-e", ${script}], { stdio: "inherit" }); await forever()`,
    );
    for (const pid of stdout.match(/\d+/g)) await until(() => !isAlive(Number(pid)));
  }
});

test("the work of finished cells goes on, under its own cell", async () => {
  await k.ok(
    "const left = caller.toThread(async () => { await sleep(1e6) }), child = cp.spawn(process.execPath, ['-e', 'setInterval(() => {}, 1e3)'])",
  );
  await k.interrupted("go(); await left");
  await k.interrupted("go(); for (;;);");
  await k.gives(
    "speaks = true; const state = [left.cancelled, child.exitCode ?? child.signalCode]; left.cancel(); child.kill(); state",
    "[ false, null ]",
  );
  await k.until(() => background.stdout === "tick\n");
});

test("other immediates of the same turn survive a stop in one of them", async () => {
  for (const position of [0, 1]) {
    const cell = await k.ok(
      `var ran = 0; void setTimeout(() => { for (const i of [0, 1, 2]) setImmediate(() => { if (i === ${position}) { go(); for (;;); } ran++ }) }, 20)`,
    );
    await k.until(() => cell.stdout);
    await k.interrupt();
    await k.gives("await sleep(5); ran", "2");
    assert.match(cell.stderr, /Interrupted: Code that was blocking the kernel was stopped/);
  }
});

test("a stopped cell's callback that begins to block after the cell has ended needs no second Stop", async () => {
  const cell = await k.interrupted(
    "try { go(); await forever() } finally { setTimeout(() => { console.log('late'); for (;;); }, 50) }",
  );
  await k.until(() => cell.stdout.includes("late"));
  await assertWhole();
});

test("Stop while idle does nothing, but frees a blocked thread", async () => {
  await k.interrupt();
  await assertWhole();
  for (const work of [
    "setInterval(() => { go(); for (;;); }, 20)",
    "sleep(20).then(async () => { go(); for (;;) await null })",
    "caller.callLater(20, () => { go(); for (;;); })",
  ]) {
    const cell = await k.ok(`void ${work}`);
    await k.until(() => cell.stdout);
    await k.interrupt();
    await assertWhole();
  }
});

test("queued cells are dropped", async () => {
  const running = await k.started("go(); for (;;);");
  const queued = k.submit("kept = 0");
  await k.ask("kernel_info_request");
  await k.interrupt();
  assert.deepEqual([(await k.finish(running)).status, (await k.finish(queued)).status], ["error", "aborted"]);
  await assertWhole();
});

test("SIGINT works too, also when sent to the whole group", { skip: process.platform === "win32" }, async () => {
  await k.ok('process.on("SIGINT", () => {}); 0');
  for (const pid of [k.process.pid, -k.process.pid]) {
    for (const code of ["go(); await forever()", "await null; go(); for (;;);"]) {
      const cell = await k.started(code);
      process.kill(pid, "SIGINT");
      assert.equal((await k.finish(cell)).reply.ename, "Interrupted");
      await assertWhole();
    }
  }
});

for (const name of [
  "a busy loop",
  "a loop that prints",
  "an await",
  "a prompt",
  "a blocking child process",
  "a thread that prints",
  "a microtask loop",
]) {
  test(`shutdown during ${name} leaves status 0 and no process`, async (t) => {
    const kernel = await kernelFor(t);
    const { value } = await kernel.ok(
      `${PRELUDE}; cp.spawn(process.execPath, ["-e", "setInterval(() => {}, 1e3)"]).pid`,
    );
    const cell = await kernel.started(STUCK_CELLS[name]);
    assert.equal(await kernel.shutDown(), 0, kernel.log);
    await until(() => !isAlive(Number(value)));
    await kernel.until(() => cell.reply);
    assert.equal(kernel.log, "");
  });
}

test("a cell that is stuck in native code at shutdown still gets its reply", async (t) => {
  const kernel = await kernelFor(t);
  const cell = await kernel.started('console.log("go"); require("crypto").pbkdf2Sync("a", "b", 2e9, 64, "sha512")');
  await kernel.shutDown();
  assert.equal((await kernel.finish(cell)).reply.evalue, "The kernel is shutting down");
});

test("shutdown works while background threads print and background code blocks", async (t) => {
  const kernel = await kernelFor(t);
  const cell = await kernel.ok(
    `${PRELUDE}; caller.get({ name: "a" }).callSoon(() => { for (;;) display(1) }); void setTimeout(() => { go(); for (;;); }, 200)`,
  );
  await kernel.until(() => cell.iopub.some(({ type }) => type === "stream"));
  assert.equal(await kernel.shutDown(), 0, kernel.log);
});
