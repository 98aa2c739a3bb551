import assert from "node:assert/strict";
import { test } from "node:test";
import { caller, Caller, Pending, PendingGroup, PendingManager, sleep } from "async-node-kernel/scheduler";

for (const [where, target] of Object.entries({
  here: () => caller,
  "on a thread": () => caller.get({ name: "own" }),
})) {
  test(`a task starts, serves, and winds up when it is stopped, ${where}`, async () => {
    const steps = new Int32Array(new SharedArrayBuffer(4));
    const service = async (started, stopping, name) => {
      await sleep(5);
      Atomics.store(steps, 0, 1);
      started();
      await stopping;
      await sleep(5);
      return `${name} on ${Caller.current().name}`;
    };
    const task = target().createStartStopTask(service, "served");
    assert.equal(await task.start(), task);
    assert.equal(Atomics.load(steps, 0), 1);
    await task[Symbol.asyncDispose]();
    await Promise.all([task.started, task.stopping]);
    assert.equal(await task.stopped, `served on ${target().name}`);
    await assert.rejects(task.start(), /has been stopped/);
  });

  test(`a task that fails or ends before it is ready rejects start, ${where}`, async () => {
    const failing = target().createStartStopTask(() => Promise.reject(new RangeError("no port")));
    await assert.rejects(failing.start(), { name: "RangeError", message: "no port" });
    const silent = target().createStartStopTask(() => 1);
    await assert.rejects(silent.start(), /without calling started/);
    const brief = await target()
      .createStartStopTask((started) => (started(), 2))
      .start();
    assert.equal(await brief.stopped, 2);
  });
}

test("a caller says when it has started and when it is stopping, and lets its tasks wind up first", async () => {
  const child = caller.get({ name: "brief" });
  await Promise.all([caller.started, child.started]);
  const task = child.createStartStopTask(
    async (started, stopping) => (started(), await stopping, sleep(20).then(() => "closed")),
  );
  await task.start();
  const order = [];
  for (const step of ["stopped", "stopping"]) void child[step].then(() => order.push(step));
  await child.stop();
  assert.deepEqual([order, await task.stopped], [["stopping", "stopped"], "closed"]);
});

test("the current manager and group are found, and a manager takes and drops Pendings", async () => {
  class Special extends PendingManager {}
  const [plain, special, pending] = [new PendingManager(), new Special(), new Pending()];
  const found = plain.run(() => special.run(() => [PendingManager.current(), Special.current()]));
  assert.ok(found[0] === plain && found[1] === special && PendingManager.current() === undefined);
  await caller.createPendingGroup().run(async (outer) => {
    await caller.createPendingGroup().run((inner) => assert.equal(PendingGroup.current(), inner));
    assert.equal(PendingGroup.current(), outer);
  });
  assert.equal(PendingGroup.current(), undefined);
  plain.add(pending);
  special.add(pending);
  special.remove(pending);
  assert.deepEqual([plain.pending.size, special.pending.size], [1, 0]);
  pending.setResult(1);
  assert.equal(plain.pending.size, 0);
});

test("shield puts the waiter's cancellation off until the Pending is done", async () => {
  const steps = [];
  const waiter = caller.callSoon(async () => {
    const job = caller.callSoon(() => sleep(30).then(() => "saved"));
    const waiting = job.wait({ shield: true });
    waiter.cancel();
    steps.push(await waiting);
    await sleep(1);
    steps.push("went on");
  });
  await waiter.wait({ result: false });
  assert.deepEqual([steps, waiter.cancelled], [["saved"], true]);
});

test("cancelWait gives up on work that does not unwind", async () => {
  const gate = new Pending();
  const stubborn = caller.callSoon(() => gate.then());
  await sleep(1);
  await assert.rejects(stubborn.cancelWait("enough", { timeout: 10 }), { name: "TimeoutError" });
  gate.setResult();
  await stubborn.cancelWait("enough", { timeout: 60_000 });
});

test("an option that a method does not know gets one warning", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  for (const _ of [1, 2]) await caller.scheduleCall(() => 1, [], { timeout: 5, track: false }).wait({ shielded: true });
  await caller.wait([], { return_when: "first" });
  assert.deepEqual(
    warn.mock.calls.map(({ arguments: [text] }) => /^Warning: (.*?), and ignores it. It has: /.exec(text)[1]),
    [
      'scheduleCall has no option "timeout"',
      'wait has no option "shielded"',
      'caller.wait has no option "return_when"',
    ],
  );
});
