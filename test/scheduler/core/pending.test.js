import assert from "node:assert/strict";
import { test } from "node:test";
import {
  caller,
  Caller,
  currentSignal,
  InvalidStateError,
  Pending,
  PendingCancelled,
  sleep,
  TimeoutError,
} from "async-node-kernel/scheduler";
import { gate, runScript } from "../../support/machine.js";

test("a Pending is read only once it is done, and set only once", async () => {
  const pending = new Pending({ metadata: { name: "x" } });
  assert.throws(() => pending.result(), InvalidStateError);
  assert.throws(() => pending.exception(), InvalidStateError);
  pending.setResult(1);
  assert.deepEqual(
    [pending.done, pending.result(), pending.exception(), await pending, pending.metadata.name],
    [true, 1, undefined, 1, "x"],
  );
  assert.throws(() => pending.setException(new Error()), InvalidStateError);
  assert.deepEqual([pending.cancel(), pending.cancelled], [false, false]);
});

test("then, catch and finally", async () => {
  const seen = [];
  const failing = caller.callSoon(() => Promise.reject(new Error("no")));
  await failing.finally(() => seen.push("finally")).catch(({ message }) => seen.push(message));
  assert.deepEqual([seen, await failing.catch(() => 2), failing.exception().message], [["finally", "no"], 2, "no"]);
});

test("cancelled is true at once, and done when the work has unwound", async () => {
  const [started, cleaned] = [gate(), gate()];
  const pending = caller.callSoon(async () => {
    assert.equal(Caller.currentPending(), pending);
    started.open(currentSignal());
    await sleep(1e6).catch(() => cleaned.opened);
    return "ignored";
  });
  const signal = await started.opened;
  pending.cancel("first");
  pending.cancel("second");
  await new Promise(setImmediate);
  assert.deepEqual([pending.cancelled, pending.done, signal.aborted], [true, false, true]);
  cleaned.open();
  await pending.cancelWait();
  assert.throws(() => pending.result(), { name: "PendingCancelled", message: "first\nsecond" });
  await assert.rejects(async () => pending, PendingCancelled);
});

test("a call that is cancelled before it begins never runs", async () => {
  let runs = 0;
  const calls = [caller.callSoon(() => runs++), caller.callLater(1, () => runs++), new Pending()];
  for (const pending of calls) pending.cancel();
  assert.ok(calls.every(({ done }) => done));
  assert.ok(caller.scheduleCall(() => runs++, [], { signal: AbortSignal.abort() }).cancelled);
  await sleep(10);
  assert.equal(runs, 0);
});

test("with a canceller, a Pending is done when its producer says so", () => {
  const [pending, messages] = [new Pending(), []];
  pending.setCanceller((message) => messages.push(message));
  pending.cancel("stop");
  assert.deepEqual([messages, pending.done], [["stop"], false]);
  pending.setResult(1);
  assert.throws(() => pending.result(), PendingCancelled);
});

test("done callbacks run first in, first out", () => {
  const [pending, order] = [new Pending(), []];
  const removed = () => order.push("removed");
  for (const callback of [() => order.push(1), removed, (own) => order.push(own.result()), removed])
    pending.addDoneCallback(callback);
  assert.equal(pending.removeDoneCallback(removed), 2);
  pending.setResult(2);
  pending.addDoneCallback(() => order.push(3));
  assert.deepEqual(order, [1, 2, 3]);
});

for (const protect of [false, true]) {
  test(`a wait that times out or is cancelled ${protect ? "spares a protected" : "cancels the"} Pending`, async () => {
    const timed = new Pending();
    await assert.rejects(timed.wait({ timeout: 1, protect }), TimeoutError);
    const [outside, waiting] = [new Pending(), gate()];
    const waiter = caller.callSoon(() => {
      const inside = new Pending();
      waiting.open([inside]);
      return Promise.all([outside.wait({ protect }), inside.wait({ protect })]);
    });
    const [inside] = await waiting.opened;
    await waiter.cancelWait();
    assert.deepEqual([timed.cancelled, outside.cancelled, inside.cancelled], [!protect, !protect, !protect]);
  });
}

test("a wait without the result throws no failure", async () => {
  assert.equal(await caller.callSoon(() => Promise.reject(new Error())).wait({ result: false }), undefined);
});

test("cancellation reaches all that the work started, but not what opted out or was left by work that ended", async () => {
  const made = gate();
  const parent = caller.callSoon(async () => {
    const [grandchild] = await caller.callSoon(() => [caller.callSoon(() => sleep(1e6))]);
    made.open([grandchild, caller.scheduleCall(() => sleep(1e6), [], { track: false })]);
    await sleep(1e6);
  });
  const [grandchild, untracked] = await made.opened;
  const [left] = await caller.callSoon(() => [new Pending()]);
  await parent.cancelWait();
  assert.deepEqual(
    [grandchild.done, grandchild.cancelled, untracked.cancelled, left.cancelled],
    [true, true, false, false],
  );
  untracked.cancel();
});

test("waitSync refuses to wait for this thread", () => {
  assert.throws(() => caller.callSoon(() => 1).waitSync(), /deadlock/);
});

test("a failure that nobody looks at is reported once, and a cancellation never", async () => {
  const start =
    'import { caller, sleep } from "async-node-kernel/scheduler"; const fail = (text) => caller.callSoon(() => { throw new Error(text) });';
  const ignored = await runScript(
    `${start} fail("lost"); fail("seen").catch(() => {}); caller.callSoon(() => sleep(1e6)).cancel(); await sleep(20)`,
  );
  assert.deepEqual([ignored.status, ignored.stderr.match(/Error: \w+/g)], [1, ["Error: lost"]]);
  const heard = await runScript(
    `${start} process.on("unhandledRejection", (error) => console.log(error.message)); fail("lost")`,
  );
  assert.deepEqual(heard, { status: 0, stdout: "lost\n", stderr: "" });
  assert.equal((await runScript(`${start} const late = fail("late"); await sleep(20); late.exception()`)).status, 0);
});

test("a done Pending lets go of its function and arguments, and an idle queue of its function", async () => {
  const { stdout, stderr } = await runScript(
    `import { caller, sleep } from "async-node-kernel/scheduler"
    const refs = [], kept = []
    function schedule(call) { const fn = () => 1, arg = {}; refs.push(new WeakRef(fn), new WeakRef(arg)); kept.push(call(fn, arg), caller.queueGet(fn)) }
    for (const method of ["callSoon", "toThread", "queueCall"]) schedule((...args) => caller[method](...args))
    schedule((...args) => caller.get({ name: "a" }).callSoon(...args))
    schedule((...args) => { const pending = caller.callLater(1e6, ...args); pending.cancel(); return pending })
    await caller.drain(); await sleep(50); gc()
    console.log(kept.length, refs.map((ref) => +!!ref.deref()).join(""))`,
    {},
    { nodeOptions: ["--expose-gc"] },
  );
  assert.equal(stdout, "10 0000000000\n", stderr);
});
