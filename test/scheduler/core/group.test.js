import assert from "node:assert/strict";
import { test } from "node:test";
import { caller, Pending, PendingCancelled, PendingManager, sleep } from "async-node-kernel/scheduler";
import fc from "fast-check";
import { gate } from "../../support/machine.js";
import { SCALE, SEED } from "../../support/scale.js";

const group = (options) => caller.createPendingGroup(options);
const forever = () => sleep(1e6);

test("a group adopts what is made in it, at any depth, and then gives its body's value", async () => {
  const outer = group();
  let deep;
  const value = await outer.run(() => {
    void group().run(() => void caller.callLater(1, () => void (deep = caller.callLater(5, () => 1))));
    assert.equal(outer.pending.size, 1);
    return "value";
  });
  assert.deepEqual([value, deep.done, outer.pending.size], ["value", true, 0]);
});

test("a failure cancels the body and the members, and waits for them", async () => {
  const cleaned = [];
  const slow = (name) => forever().finally(() => sleep(5).then(() => cleaned.push(name)));
  const error = await group()
    .run(() => {
      caller.callSoon(slow, "member");
      caller.callLater(1, () => Promise.reject(new Error("boom")));
      return slow("body");
    })
    .catch((thrown) => thrown);
  assert.ok(error instanceof AggregateError);
  assert.deepEqual([error.errors.map(({ message }) => message), cleaned.sort()], [["boom"], ["body", "member"]]);
});

test("a failure that the code around an inner group catches does not fail the outer one", async () => {
  const inner = () => group().run(() => void caller.callSoon(() => Promise.reject(new Error())));
  assert.equal(await group().run(() => inner().catch(() => "handled")), "handled");
});

for (const [mode, options, memberCancelled, groupCancelled] of [
  [0, {}, "value", undefined],
  [1, { cancelTogether: true, throwIfCancelled: true }, "throws", "throws"],
  [2, { cancelTogether: true }, undefined, undefined],
  [3, { throwIfCancelled: true }, "value", "throws"],
]) {
  test(`mode ${mode}`, async () => {
    const outcome = (body, more) =>
      group({ ...options, ...more })
        .run(body)
        .catch((error) => error instanceof PendingCancelled && "throws");
    assert.equal(
      await outcome(() => (caller.callSoon(forever).cancel(), sleep(1).then(() => "value"))),
      memberCancelled,
    );
    assert.equal(await outcome((own) => (caller.callSoon(() => own.cancel()), forever())), groupCancelled);
    assert.equal(await outcome(forever, { timeout: 1 }), groupCancelled);
  });
}

test("outer cancellation passes through a group, unless it is shielded", async () => {
  for (const shield of [false, true]) {
    const [inside, finish, steps] = [gate(), gate(), []];
    const outer = caller.callSoon(async () => {
      await group({ shield }).run(() => inside.open([caller.callSoon(() => finish.opened)]));
      steps.push("after");
    });
    const [member] = await inside.opened;
    await sleep(1);
    outer.cancel();
    assert.equal(member.cancelled, !shield);
    finish.open();
    await outer.cancelWait();
    assert.deepEqual(steps, shield ? ["after"] : []);
  }
});

test("members can be added and removed", async () => {
  const added = new Pending();
  let removed;
  await group().run((own) => {
    own.add(added);
    own.remove((removed = new Pending()));
    own.cancel();
    assert.ok(own.cancelled);
  });
  assert.deepEqual([added.cancelled, removed.cancelled], [true, false]);
});

test("a manager only tracks, and an inner one of its class replaces it", () => {
  class Other extends PendingManager {}
  const [outer, inner, other] = [new PendingManager(), new PendingManager(), new Other()];
  const [pending] = outer.run(() => other.run(() => inner.run(() => [new Pending(), new Pending({ track: false })])));
  assert.deepEqual(
    [outer, inner, other].map((manager) => [...manager.pending]),
    [[], [pending], [pending]],
  );
  pending.setResult();
  assert.equal(inner.pending.size, 0);
});

const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    options: fc.option(
      fc.record({ shield: fc.boolean(), cancelTogether: fc.boolean(), throwIfCancelled: fc.boolean() }),
    ),
    ending: fc.constantFrom("return", "return", "throw", "cancel itself", "be cancelled", "await children"),
    turns: fc.nat(3),
    children: fc.oneof({ maxDepth: 4, depthSize: "small" }, fc.constant([]), fc.array(tie("tree"), { maxLength: 3 })),
  }),
}));

test("in any tree of groups, every Pending ends once, and no group before its members", async () => {
  const turns = async (count) => {
    for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
  };
  const property = fc.asyncProperty(tree, async (root) => {
    const [endings, faults] = [new Map(), []];
    const start = (node, groupsAbove) => {
      const own = [];
      const body = async () => {
        const children = node.children.map((child) => start(child, node.options ? [...groupsAbove, own] : groupsAbove));
        await turns(node.turns);
        if (node.ending === "throw") throw new Error("planned");
        if (node.ending === "cancel itself") pending.cancel();
        if (node.ending === "await children") await Promise.all(children);
      };
      const inGroup = () =>
        group(node.options)
          .run(body)
          .finally(() => own.some(({ done }) => !done) && faults.push("a group ended early"));
      const pending = caller.callSoon(node.options ? inGroup : body);
      for (const members of groupsAbove) members.push(pending);
      endings.set(pending, 0);
      pending.addDoneCallback(() => endings.set(pending, endings.get(pending) + 1));
      pending.catch(() => {});
      if (node.ending === "be cancelled") void turns(node.turns).then(() => pending.cancel());
      return pending;
    };
    start(root, []);
    await caller.drain();
    assert.deepEqual([faults, new Set(endings.values())], [[], new Set([1])]);
  });
  await fc.assert(property, { seed: SEED, numRuns: 500 * SCALE });
});

test("a body given in place of the options is an error", () => {
  assert.throws(() => caller.createPendingGroup(async () => {}), /the body goes to run/);
});
