import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { caller, runJob, sleep } from "async-node-kernel/scheduler";
import { until } from "../../support/machine.js";

const range = (length) => Array.from({ length }, (_, index) => index);
const counters = (count) => new Int32Array(new SharedArrayBuffer(count * 4));
const BACKENDS = {
  thread: "thread",
  inline: "inline",
  own: { run: ({ payload, signal }) => runJob(payload, { signal }) },
};

class Point {
  constructor(x) {
    this.x = x;
  }
}

for (const [name, backend] of Object.entries(BACKENDS)) {
  describe(`map on the backend ${name}`, () => {
    test("it gives the results in order, from any iterable", async () => {
      async function* slowly() {
        for (const n of range(5)) yield sleep(n).then(() => n);
      }
      const late = async (n, index) => sleep((5 - n) * 4).then(() => [n, index]);
      const pairs = range(5).map((n) => [n, n]);
      for (const items of [range(5), new Set(range(5)), range(5).values(), slowly(), Uint8Array.from(range(5))])
        assert.deepEqual(await caller.map(items, late, { backend }), pairs);
      assert.deepEqual(await caller.map([], late, { backend }), []);
      assert.deepEqual(
        await caller.map(range(50_000), (n) => n * 2, { backend }),
        range(50_000).map((n) => n * 2),
      );
    });

    test("the nodes of a large tree arrive with all of it, as it is now", async () => {
      const nodes = [{ weight: 1, children: [] }];
      for (const index of range(4000)) {
        const parent = nodes[index >> 1];
        nodes.push({ weight: 1, children: [], parent });
        parent.children.push(nodes.at(-1));
      }
      const weigh = (node) => node.weight + (node.parent?.children.includes(node) ? weigh(node.parent) : 0);
      const some = nodes.filter((_, index) => index % 40 === 0);
      for (const weight of [1, 5]) {
        nodes[0].weight = weight;
        assert.deepEqual(await caller.map(some, weigh, { backend }), some.map(weigh));
      }
    });

    test("an item is sent as it was given, or the map fails", async () => {
      function* counting() {
        const box = { digits: [0] };
        for (const n of range(600)) yield ((box.digits[0] = n), box);
      }
      const read = (box) => box.digits[0];
      assert.deepEqual(await caller.map(counting(), read, { backend }), range(600));
      const changed = /^TypeError: Item \d+ of caller.map was changed before it could be sent/;
      const boxes = range(600).map((n) => ({ digits: [n] }));
      const [emptied, spoiled] = [[...boxes], structuredClone(boxes)];
      const mappings = [emptied, spoiled].map((items) => caller.map(items, read, { backend }));
      emptied.length = 0;
      for (const box of spoiled) box.digits[0] = -1;
      await assert.rejects(async () => await mappings[1], changed);
      assert.deepEqual(await mappings[0], range(600));
    });

    test("every item sees the function's values as they were at the call", async () => {
      const rows = range(4000).map((id) => ({ id, rate: 1 }));
      const settings = { offset: 1 };
      const mapping = caller.map(
        rows.slice(0, 300),
        (row) => new Point(rows.indexOf(row) + rows[0].rate + settings.offset),
        { backend },
      );
      settings.offset = rows[0].rate = 100;
      assert.deepEqual(
        await mapping,
        range(300).map((n) => new Point(n + 2)),
      );
    });

    test("an error keeps its class and names its item", async () => {
      const check = (row) => assert.notEqual(row, "row 417", new RangeError("bad"));
      const rows = range(5000).map((n) => `row ${n}`);
      await assert.rejects(async () => caller.map(rows, check, { backend }), {
        name: "RangeError",
        message: "bad (item 417: 'row 417')",
      });
      await assert.rejects(
        async () => caller.map([1, { a: new WeakMap() }], String, { backend }),
        /Cannot send \.a of item 1 /,
      );
      await assert.rejects(async () => caller.map([1], () => new WeakSet(), { backend }), /WeakSet.*item 0: 1/);
      await assert.rejects(
        async () => caller.map([7], () => Promise.reject("text"), { backend }),
        /text \(item 0: 7\)/,
      );
    });
  });
}

test("the first failure cancels the rest, and closes the source", async () => {
  const steps = counters(2);
  let isClosed = false;
  function* endless() {
    try {
      for (let n = 0; ; n++) yield n;
    } finally {
      isClosed = true;
    }
  }
  const work = async (n) => {
    while (n === 0 && Atomics.load(steps, 0) === 0) await sleep(1);
    if (n === 0) throw new Error("first");
    Atomics.add(steps, 0, 1);
    await sleep(1e6).finally(() => Atomics.add(steps, 1, 1));
  };
  await assert.rejects(
    async () => caller.map(endless(), work, { backend: "inline", concurrency: 2 }),
    /first \(item 0/,
  );
  assert.deepEqual([isClosed, ...steps], [true, 1, 1]);
});

test("it pulls lazily, keeps to its concurrency, and ends with its signal", async () => {
  const active = counters(2);
  let pulled = 0;
  function* naturals() {
    for (;;) yield pulled++;
  }
  const stop = new AbortController();
  const hold = () => sleep(1e6, Atomics.add(active, 0, 1));
  const mapping = caller.map(naturals(), hold, { backend: "inline", concurrency: 3, signal: stop.signal });
  await until(() => Atomics.load(active, 0) === 3);
  await sleep(20);
  stop.abort();
  await assert.rejects(async () => mapping, { name: "PendingCancelled" });
  assert.deepEqual([pulled, active[0]], [3, 3]);
});

test("bad arguments and a failing source are clear errors", async () => {
  function* broken() {
    yield 1;
    throw new SyntaxError("line 2");
  }
  await assert.rejects(async () => caller.map(broken(), String), { name: "SyntaxError", message: "line 2" });
  await assert.rejects(async () => caller.map(5, String), /items must be iterable, not 5/);
  assert.throws(() => caller.map([], 5), /fn must be a function/);
  assert.throws(() => caller.map([], String, { concurrency: 0 }), /concurrency must be a whole number/);
});

test("a result that cannot travel is named with its item", async () => {
  const items = Array.from({ length: 500 }, (_, index) => index);
  await assert.rejects(
    caller.map(items, (item) => (item === 400 ? { seen: new WeakMap() } : item)),
    /Cannot send \.seen of the result back .*\(item 400: 400\)/,
  );
});
