import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { test } from "node:test";
import { caller, Caller, InvalidStateError, Pending, sleep } from "async-node-kernel/scheduler";
import { gate, runScript } from "../../support/machine.js";

test("calls run in order, later, and in the context that made them", async () => {
  const [storage, order] = [new AsyncLocalStorage(), []];
  const note = (name) => order.push(name + (storage.getStore() ?? ""));
  caller.callLater(5, note, "later");
  storage.run("!", () => caller.callSoon(note, "soon"));
  caller.callDirect(note, "direct");
  caller.scheduleCall(note, ["general"]);
  note("now");
  await caller.drain();
  assert.deepEqual(order, ["now", "soon!", "direct", "general", "later"]);
});

test("work that keeps scheduling itself does not starve timers", async () => {
  let isOver = false;
  const again = () => void (isOver || caller.callSoon(again));
  again();
  await sleep(5);
  isOver = true;
  await caller.drain();
  assert.ok(isOver);
});

test("bad arguments are refused by name", () => {
  assert.throws(() => caller.callSoon(5), /fn must be a function, not 5/);
  assert.throws(() => caller.callLater("1", () => {}), /ms must be a number/);
  assert.throws(() => caller.callUsingBackend("process", () => {}), /backend must be "inline", "thread"/);
  assert.throws(() => caller.get({}), /name must be a string/);
  assert.throws(() => caller.pool.configure({ maxThreads: 0 }), /maxThreads must be a whole number/);
  assert.throws(() => caller.pool.configure({ threads: 1 }), /pool option must be one of/);
});

test("a queue runs one call at a time, in the first call's context, and joins no group", async () => {
  const [storage, order, first] = [new AsyncLocalStorage(), [], gate()];
  const step = async (n) => {
    order.push(`${storage.getStore()}${n}`);
    if (n === 1) await first.opened;
  };
  await caller.createPendingGroup().run((group) => {
    storage.run("a", () => caller.queueCall(step, 1));
    storage.run("b", () => caller.queueCall(step, 2));
    group.cancel();
  });
  await sleep(5);
  assert.deepEqual(order, ["a1"]);
  first.open();
  await caller.drain();
  assert.deepEqual(order, ["a1", "a2"]);
});

test("closing a queue cancels its calls", async () => {
  const seen = [];
  const step = (n) => (seen.push(n), sleep(1e6));
  for (const n of [1, 2]) caller.queueCall(step, n);
  const queue = caller.queueGet(step);
  await sleep(1);
  caller.queueClose(step);
  await caller.drain();
  assert.deepEqual([seen, queue.cancelled, caller.queueGet(step)], [[1], true, undefined]);
});

test("errors of direct and queued calls are logged, and the queue goes on", async () => {
  const { status, stdout, stderr } =
    await runScript(`import { caller, PendingCancelled } from "async-node-kernel/scheduler"
    const step = (thrown) => { if (thrown) throw thrown; console.log("on") }
    caller.callDirect(async () => { throw new Error("direct") })
    for (const thrown of [new Error("queued"), "text", new PendingCancelled("odd"), null]) caller.queueCall(step, thrown)`);
  assert.deepEqual([status, stdout], [0, "on\n"]);
  assert.match(stderr, /direct[^]*queued[^]*text[^]*odd/);
});

test("asCompleted gives Pendings and promises as they finish", async () => {
  const [first, second, third] = [new Pending(), gate(), new Pending()];
  const steps = [() => second.open(2), () => first.setException(1), () => {}];
  const seen = [];
  third.setResult(3);
  for await (const pending of caller.asCompleted([first, second.opened, third])) {
    seen.push(pending.exception() ?? pending.result());
    steps.shift()();
  }
  assert.deepEqual(seen, [3, 2, 1]);
});

for (const kind of ["sync", "async"]) {
  test(`asCompleted pulls a ${kind} generator lazily, and leaving early cancels the rest`, async () => {
    for (const cancelUnfinished of [true, false]) {
      const made = [];
      const make = () => (made.push(new Pending()), made.length === 3 && made[1].setResult(), made.at(-1));
      const source = {
        *sync() {
          for (;;) yield make();
        },
        async *async() {
          for (;;) yield [make()];
        },
      }[kind]();
      for await (const pending of caller.asCompleted(source, { maxConcurrent: 3, cancelUnfinished })) {
        assert.equal(pending, made[1]);
        break;
      }
      await sleep(1);
      assert.deepEqual(
        made.map(({ cancelled }) => cancelled),
        [cancelUnfinished, false, cancelUnfinished],
      );
      assert.ok((await source.next()).done);
    }
  });
}

test("waiting on one's own Pending throws", async () => {
  const own = caller.callSoon(() => caller.asCompleted([own]).next());
  await assert.rejects(async () => own, InvalidStateError);
  await assert.rejects(async () => caller.callSoon(() => Caller.currentPending().wait()), InvalidStateError);
});

test("wait returns when asked, and a timeout neither throws nor cancels", async () => {
  const [ok, failing, open] = [caller.callSoon(() => 1), new Pending(), new Pending()];
  const sizes = async (options) =>
    Object.values(await caller.wait([ok, failing, open], options)).map(({ size }) => size);
  assert.deepEqual(await sizes({ returnWhen: "first" }), [1, 2]);
  assert.deepEqual([await sizes({ timeout: 1 }), open.cancelled], [[1, 2], false]);
  caller.callLater(1, () => failing.setException(new Error()));
  assert.deepEqual(await sizes({ returnWhen: "firstError" }), [2, 1]);
  caller.callLater(1, () => open.setResult());
  assert.deepEqual(await sizes(), [3, 0]);
});

test("drain waits for work that work schedules, also from inside a Pending", async () => {
  let depth = 0;
  const deeper = () => void (++depth < 4 && caller.callLater(1, deeper));
  await caller.callSoon(() => (deeper(), caller.drain()));
  assert.equal(depth, 4);
});

test("the scheduler loads no socket or kernel code, and a script ends when its work is done", async () => {
  const { status, stdout, stderr } = await runScript(`import { caller, sleep } from "async-node-kernel/scheduler"
    import { createRequire } from "node:module"
    caller.toThread(async () => { await sleep(20); for (let i = 0; i < 3; i++) console.log("pool") })
    caller.get({ name: "idle" })
    caller.get({ name: "busy" }).callSoon(() => void caller.callLater(100, () => console.log("left behind")))
    console.log(Object.keys(createRequire(import.meta.url).cache).some((file) => /zeromq|publish/.test(file)))`);
  assert.deepEqual([status, stdout.split("\n").sort().join(), stderr], [0, ",false,left behind,pool,pool,pool", ""]);
});
