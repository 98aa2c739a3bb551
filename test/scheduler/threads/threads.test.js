import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { threadId } from "node:worker_threads";
import { caller, Caller, checkpoint, sleep, TimeoutError } from "async-node-kernel/scheduler";
import { gate, runScript, until } from "../../support/machine.js";

const { pool } = caller;
const word = () => new Int32Array(new SharedArrayBuffer(4));
const raise = (flag) => void (Atomics.add(flag, 0, 1), Atomics.notify(flag, 0));
const raised = (flag, count = 1) => until(() => Atomics.load(flag, 0) >= count);
const block = (flag) => void Atomics.wait(flag, 0, 0);

pool.configure({ maxThreads: 2 });
afterEach(async () => {
  pool.configure({ minThreads: 0, maxThreads: 2, idleTimeout: 60_000, init: undefined, resourceLimits: {} });
  await Promise.all([...caller.children].map((child) => child.stop({ force: true })));
});

test("named callers form a tree, keep state, and call back", async () => {
  const db = caller.get({ name: "d/b" });
  assert.equal(caller.get({ name: "d/b" }), db);
  await db.callSoon(() => void (globalThis.state = 7));
  const seen = await db.callSoon(() =>
    caller
      .get({ name: "inner" })
      .callSoon(async () => [
        Caller.current().name,
        await caller.parent.callSoon(() => globalThis.state),
        await Caller.main().callSoon(() => threadId),
        await caller.toThread(() => caller.parent.id),
      ]),
  );
  assert.deepEqual(seen, ["inner", 7, threadId, caller.id]);
  const [inner] = db.children;
  assert.deepEqual(
    [db.name, inner.parent, Caller.getExisting(inner.id), Caller.all().includes(inner)],
    ["d/b", db, inner, true],
  );
});

test("a Caller that is captured stays the same caller", async () => {
  const [home, other] = [Caller.main(), caller.get({ name: "other" })];
  assert.deepEqual(
    await caller.toThread(async () => [
      await home.callSoon(() => caller.name),
      await other.callSoon(() => caller.name),
    ]),
    ["main", "other"],
  );
});

test("calls to a named caller keep their order, whatever their kind", async () => {
  const box = caller.get({ name: "box" });
  const note = (n) => void (globalThis.order ??= []).push(n);
  box.callSoon(() => note(gate.length + 1));
  box.callDirect(note, 2);
  box.queueCall(note, 3);
  box.callLater(5, note, 4);
  await box.drain();
  assert.deepEqual(await box.callSoon(() => globalThis.order), [1, 2, 3, 4]);
});

test("stopping cancels the work, stops children first, and is final", async () => {
  const [started, cleaned, order] = [word(), word(), []];
  const parent = caller.get({ name: "parent" });
  const child = parent.get({ name: "child", protected: true });
  const work = parent.callSoon(() => (raise(started), sleep(1e6).finally(() => raise(cleaned))));
  for (const each of [parent, child]) void each.stopped.then(() => order.push(each.name));
  await raised(started);
  await child.stop();
  assert.ok(child.running);
  await parent[Symbol.asyncDispose]();
  assert.deepEqual(
    [order, work.cancelled, cleaned[0], parent.callSoon(() => 1).cancelled],
    [["child", "parent"], true, 1, true],
  );
  assert.deepEqual([caller.children.size, await caller.get({ name: "parent" }).callSoon(() => 1)], [0, 1]);
});

test("a stopped main caller leaves no thread, timer or port", async () => {
  const { stdout, stderr } = await runScript(`import { caller, sleep } from "async-node-kernel/scheduler"
    caller.pool.configure({ minThreads: 1 })
    await caller.get({ name: "a" }).callSoon(() => void setInterval(() => {}, 10)); await caller.toThread(() => 1)
    caller.toThread(() => { for (;;); }); caller.callLater(1e6, () => {}); caller.callSoon(() => sleep(1e6))
    await caller.stop(); await new Promise((resolve) => setTimeout(resolve, 20))
    console.log(process.report.getReport().workers.length, process.getActiveResourcesInfo().filter((kind) => kind === "MessagePort"), caller.callSoon(() => 1).cancelled)`);
  assert.equal(stdout, "0 [] true\n", stderr);
});

test("a gentle cancellation keeps the thread; a hard one replaces it and strands no waiting call", async () => {
  const box = caller.get({ name: "box" });
  for (const [check, survives] of [
    [checkpoint, true],
    [() => {}, false],
  ]) {
    const [started, before] = [word(), await box.callSoon(() => threadId)];
    const busy = box.callSoon(() => {
      raise(started);
      for (;;) check();
    });
    await raised(started);
    const behind = box.callSoon(() => threadId);
    await busy.cancelWait();
    assert.equal((await behind) === before, survives);
  }
});

test("cancelling one call never ends another that is using the thread", async () => {
  const [box, started, release] = [caller.get({ name: "box" }), word(), word()];
  const deaf = box.callSoon(() => new Promise(() => {}));
  const working = box.callSoon(async () => {
    await sleep(1);
    raise(started);
    block(release);
    return "finished";
  });
  await raised(started);
  const unstarted = box.callSoon(() => 1);
  await unstarted.cancelWait();
  deaf.cancel();
  // Longer than all the grace periods together.
  await sleep(1200);
  raise(release);
  await deaf.cancelWait();
  assert.equal(await working, "finished");
});

test("ending one pool task does not touch another", async () => {
  const [started, release] = [word(), word()];
  const victim = caller.toThread(() => {
    raise(started);
    for (;;);
  });
  const other = caller.toThread(() => (raise(started), block(release), "finished"));
  await raised(started, 2);
  await victim.cancelWait();
  raise(release);
  assert.equal(await other, "finished");
});

test("tasks that use the pool do not deadlock it", async () => {
  pool.configure({ maxThreads: 1 });
  const count = async (depth) =>
    depth === 0 ? 1 : (await Promise.all([1, 2].map(() => caller.toThread(count, depth - 1)))).reduce((a, b) => a + b);
  assert.equal(await count(3), 8);
});

test("a transfer list moves a buffer there and back", async () => {
  const bytes = new Uint8Array(8);
  const pending = caller.scheduleCall((given) => given.fill(7), [bytes], {
    backend: "thread",
    transfer: [bytes.buffer],
  });
  assert.deepEqual([bytes.byteLength, (await pending)[7]], [0, 7]);
  const { port1, port2 } = new MessageChannel();
  await assert.rejects(async () => caller.toThread(() => port2), /Name it in the transfer list/);
  caller.get({ name: "box" }).scheduleCall(() => port2.postMessage("hi"), [], { transfer: [port2] });
  assert.equal(await new Promise((resolve) => port1.once("message", resolve)), "hi");
  await assert.rejects(
    async () => caller.scheduleCall(() => 1, [], { backend: "thread", transfer: [{}] }),
    /could not be sent/,
  );
  assert.equal(await caller.toThread(() => 1), 1);
});

test("waitSync works on a cold pool, a named caller, and from a thread", async () => {
  await pool.restart();
  const meeting = word();
  const meet = () => {
    raise(meeting);
    while (Atomics.load(meeting, 0) < 2);
    return 1;
  };
  assert.deepEqual(
    [meet, meet, () => 2].map((fn) => caller.toThread(fn)).map((pending) => pending.waitSync()),
    [1, 1, 2],
  );
  assert.equal(
    caller
      .get({ name: "box" })
      .callSoon(() => caller.toThread(() => 3).waitSync())
      .waitSync(),
    3,
  );
  assert.equal(caller.toThread(() => Caller.main().callSoon(() => 4)).waitSync(), 4);
  assert.throws(() => caller.toThread(() => process.exit(1)).waitSync(), /exited with code 1/);
  assert.throws(() => caller.toThread(() => sleep(1e6)).waitSync({ timeout: 10 }), TimeoutError);
  assert.equal(await caller.toThread(() => 5), 5);
});

test("the pool can be resized while it runs", async () => {
  pool.configure({ maxThreads: 1 });
  const [started, release] = [word(), word()];
  const tasks = [1, 2, 3].map(() => caller.toThread(() => (raise(started), block(release))));
  await raised(started);
  assert.deepEqual([pool.stats().running, pool.stats().queued], [1, 2]);
  pool.configure({ maxThreads: 3 });
  await raised(started, 3);
  raise(release);
  await Promise.all(tasks);
  assert.equal(await caller.toThread(() => caller.pool.stats().maxThreads), 3);
});

test("a thread is reused, its timers run between tasks, and it retires when idle", async () => {
  const ticks = word();
  const first = await caller.toThread(() => (setInterval(() => raise(ticks), 1), threadId));
  await raised(ticks, 3);
  assert.equal(await caller.toThread(() => threadId), first);
  await pool.restart();
  assert.notEqual(await caller.toThread(() => threadId), first);
  pool.configure({ idleTimeout: 10 });
  await caller.toThread(() => 1);
  await until(() => pool.stats().threads === 0);
});

test("init runs in each new thread, and one that fails is not retried for ever", async () => {
  const [greeting, starts, mayFail] = ["hello", word(), word()];
  pool.configure({ init: async () => void (globalThis.greeting = await Promise.resolve(greeting)) });
  assert.equal(await caller.toThread(() => globalThis.greeting), "hello");
  pool.configure({
    minThreads: 1,
    init: () => {
      raise(starts);
      block(mayFail);
      throw new Error("no database");
    },
  });
  const refused = assert.rejects(async () => caller.toThread(() => 1), /could not start.*no database/);
  await raised(starts);
  raise(mayFail);
  // While this thread is held, the exit event catches up with the message that explains it.
  Atomics.wait(word(), 0, 0, 100);
  await refused;
  await sleep(200);
  assert.equal(starts[0], 1);
});

test("threads that die while starting fail their tasks, and the script ends", async () => {
  const { stdout, stderr } = await runScript(
    `import { caller } from "async-node-kernel/scheduler"
    const calls = [caller.toThread(() => 1), caller.toThread(() => 1), caller.toThread(() => 1), caller.get({ name: "a" }).callSoon(() => 1)]
    console.log((await Promise.allSettled(calls)).map(({ reason }) => /ThreadError.*refused/.test(reason)).join())`,
    { "preload.cjs": 'if (!require("worker_threads").isMainThread) throw new Error("refused")' },
    { nodeOptions: ["--require", "./preload.cjs"] },
  );
  assert.equal(stdout, "true,true,true,true\n", stderr);
});

test("a thread that runs out of memory is reported and replaced", async (t) => {
  const crashed = gate();
  t.after(pool.onCrash(crashed.open));
  pool.configure({ resourceLimits: { maxOldGenerationSizeMb: 32 } });
  await assert.rejects(
    async () =>
      caller.toThread(() => {
        for (const kept = []; ;) kept.push(Array(1000).fill(kept.length));
      }),
    /ran out of memory/,
  );
  assert.match((await crashed.opened).message, /ran out of memory/);
  assert.equal(await caller.toThread(() => 5), 5);
});

for (const [name, source] of Object.entries({
  "main.mjs": `import { caller } from "async-node-kernel"; import pkg, { Fault, fail } from "pkg"; import * as local from "./local.mjs"; const os = await import("node:os")`,
  "main.cjs": `const { caller } = require("async-node-kernel"), pkg = require("pkg"), { Fault, fail } = pkg, local = require("./local.mjs"), os = require("os")`,
})) {
  test(`a closure in ${name} takes its modules along`, async () => {
    const files = {
      "node_modules/pkg/index.js":
        "const hidden = new WeakMap(); exports.Fault = class Fault extends Error {}; exports.fail = () => { hidden.has({}); throw new exports.Fault() }; exports.name = 'pkg'",
      "local.mjs": "export const twice = (n) => 2 * n",
    };
    const { stdout, stderr } = await runScript(
      `${source}; globalThis.setting = 3; console.log("once")
      caller.toThread(async () => [pkg.name, local.twice(setting), typeof os.cpus, (await import("./local.mjs")).twice(1)]).then(console.log)
        .then(() => caller.toThread(() => fail())).catch((error) => console.log(error instanceof Fault, Fault.name))`,
      files,
      { name },
    );
    assert.equal(stdout, "once\n[ 'pkg', 6, 'function', 2 ]\ntrue Fault\n", stderr);
  });
}

test("a value with state inside a package is refused by the user's own name for it", async () => {
  const { stdout, stderr } = await runScript(
    `import { caller } from "async-node-kernel/scheduler"; import counter from "@some/counter"
    const next = counter()
    await caller.toThread(() => next()).catch((error) => console.log(error.message))`,
    { "node_modules/@some/counter/index.js": "module.exports = () => { let n = 0; return () => ++n }" },
  );
  assert.match(
    stdout,
    /^Cannot send "next" .* inside the package @some\/counter.*Create it inside the function/,
    stderr,
  );
});

test("a script waits for the writes that tasks left under way, but not for their timers", async () => {
  const { stdout, stderr } = await runScript(
    `import fs from "node:fs"; import { caller } from "async-node-kernel/scheduler"
    function leaveWriting(file) {
      setInterval(() => {}, 1000)
      void (async () => { for (let i = 0; i < 300; i++) await fs.promises.appendFile(file, "x") })()
    }
    await Promise.all([caller.get({ name: "n" }).callSoon(leaveWriting, "a"), caller.toThread(leaveWriting, "b")])
    process.on("exit", () => console.log(fs.statSync("a").size, fs.statSync("b").size))`,
  );
  assert.equal(stdout, "300 300\n", stderr);
});
