import assert from "node:assert/strict";
import { test } from "node:test";
import * as zmq from "zeromq";
import { Client } from "../support/client.js";
import { Kernel, kernelFor, OUR_ARGV } from "../support/kernel.js";
import { IS_SOAK } from "../support/scale.js";

const withNodeOptions = (...options) => OUR_ARGV.toSpliced(1, 0, ...options);
const megabytes = async (k, field) =>
  Number((await k.ok(`gc(); await new Promise(setImmediate); gc(); process.memoryUsage().${field} / 2 ** 20`)).value);

test("memory stays flat over many cells", async (t) => {
  // From Node 24 on, V8 keeps each cell in a cache of its own, which a forced collection does not empty.
  const uncached = Number.parseInt(process.versions.node) >= 24 ? ["--no-compilation-cache"] : [];
  const k = await kernelFor(t, { argv: withNodeOptions("--expose-gc", ...uncached) });
  const batch = IS_SOAK ? 5000 : 1200;
  const [heaps, resident] = [[], []];
  k.keepsAll = false;
  await k.ok('\nfunction veteran() { throw new Error("old") }');
  for (let part = 0; part < (IS_SOAK ? 4 : 2); part++) {
    const start = performance.now();
    for (let n = 0; n < batch; n++) {
      await k.ok(
        `const value: number = await ${part * batch + n}; function f(n) { return n ? f(n - 1) : value }; console.log(f(1)); setTimeout(() => {})`,
      );
      k.requests.clear();
    }
    const latency = (performance.now() - start) / batch;
    heaps.push(await megabytes(k, "heapUsed"));
    resident.push(await megabytes(k, "rss"));
    t.diagnostic(
      `${(part + 1) * batch} cells: ${latency.toFixed(2)} ms each, heap ${heaps.at(-1).toFixed(1)} MB, resident ${resident.at(-1).toFixed(0)} MB`,
    );
  }
  assert.ok(heaps.at(-1) - heaps[0] < 3, `heap: ${heaps.join(", ")} MB`);
  assert.ok(resident.at(-1) - resident[0] < 60, `resident: ${resident.join(", ")} MB`);
  await k.fails("veteran()", /Cell \[1\]:2:28\)\n +2 \| function veteran/);
});

test("large cells, outputs and displays arrive whole", async (t) => {
  const k = await kernelFor(t);
  const size = IS_SOAK ? 20 : 2;
  await k.gives(
    `${Array.from({ length: size * 1000 }, (_, i) => `const v${i} = ${i}`).join("\n")}\nv${size * 1000 - 1}`,
    `${size * 1000 - 1}`,
  );
  const cell = await k.ok(
    `const text = "é🌲".repeat(${size * 5e5}); process.stdout.write(text); display.raw({ "text/html": text })`,
  );
  const text = "é🌲".repeat(size * 5e5);
  assert.ok(cell.stdout === text && cell.bundles[0]["text/html"] === text);
});

test("a subscriber that stalls holds nobody up, and misses nothing when it reads again", async (t) => {
  const k = await kernelFor(t);
  const stalled = new zmq.Subscriber({ linger: 0, receiveHighWaterMark: 1 });
  t.after(() => stalled.close());
  stalled.subscribe();
  stalled.connect(k.address("iopub"));
  await stalled.receive();
  const count = IS_SOAK ? 50_000 : 5000;
  assert.equal((await k.ok(`for (let i = 0; i < ${count}; i++) display(i)`)).bundles.length, count);
  let seen = 0;
  for await (const [topic] of stalled) if (String(topic) === "display_data" && ++seen === count) break;
});

test("a client that reconnects finds its cell still running", async (t) => {
  const k = await kernelFor(t);
  const first = await new Client(k.connection).ready();
  const cell = await first.started(
    'console.log("go"); await new Promise((resolve) => (globalThis.open = resolve)); console.log("later")',
  );
  first.disconnect();
  const second = await new Client(k.connection, first.session).ready();
  t.after(() => second.disconnect());
  second.requests.set(cell.header.msg_id, cell);
  await second.ok("open()", { header: await second.ask("create_subshell_request", {}, "control") });
  assert.deepEqual([(await second.finish(cell)).status, cell.stdout], ["ok", "go\nlater\n"]);
});

test("an endless print loop stays under a memory cap", async (t) => {
  const k = await kernelFor(t, {
    argv: withNodeOptions("--max-old-space-size=64"),
    env: { ASYNC_NODE_MAX_OUTPUT: "2000000" },
  });
  const lines = IS_SOAK ? 2e7 : 1e6;
  const cell = k.submit(
    `const line = "x".repeat(200); for (let i = 1; ; i++) { console.log(line); if (i === ${lines}) display("enough") }`,
  );
  await k.until(() => cell.iopub.at(-1)?.type === "display_data", "enough lines", 600_000);
  await k.interrupt();
  assert.match((await k.finish(cell)).stderr, /cut off/);
  const peak = Number((await k.ok("process.resourceUsage().maxRSS / 1024")).value);
  assert.ok(peak < 400, `${peak} MB`);
});

test("a loop that displays without yielding keeps nothing of what it has shown", async (t) => {
  const k = await kernelFor(t, { argv: withNodeOptions("--max-old-space-size=64") });
  k.keepsAll = false;
  const cell = await k.ok('for (let i = 0; i < 120; i++) display.raw({ "text/plain": "x".repeat(1e6) })');
  assert.equal(cell.bundles.length, 120);
});

test("the first output after a cold start always arrives", async () => {
  for (let start = 0; start < (IS_SOAK ? 100 : 5); start++) {
    const k = await Kernel.start();
    try {
      const cell = await k.ok(
        'console.log("main"); await require("async-node-kernel").caller.toThread(() => console.log("thread"))',
      );
      assert.deepEqual([cell.stdout, await k.shutDown()], ["main\nthread\n", 0]);
    } finally {
      await k.stop();
    }
  }
});
