import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deserialize } from "node:v8";
import { cache, caller, sleep } from "async-node-kernel/scheduler";
import { kernelFor } from "../../support/kernel.js";
import { projectFolder, root, run, temporaryFolder, until, writeFiles } from "../../support/machine.js";

/** A cache's folder, and a count of computations that is no part of any key. */
function bench() {
  const directory = temporaryFolder();
  const log = join(directory, "log");
  fs.writeFileSync(log, "");
  const entries = () => fs.readdirSync(directory, { recursive: true }).filter((name) => /[0-9a-f]{64}$/.test(name));
  return {
    directory,
    note: () => fs.appendFileSync(log, "x"),
    runs: () => fs.statSync(log).size,
    entries: () => entries().map((name) => join(directory, name)),
  };
}

test("the key covers the arguments and all that the function uses", async () => {
  const { directory, note, runs } = bench();
  const settings = { rate: 2 };
  const make = (helper) => cache((n) => (note(), helper(n)), { directory });
  const scaled = make((n) => n * settings.rate);
  assert.deepEqual([await scaled(1), await scaled(1), await scaled(2), runs()], [2, 2, 4, 2]);
  settings.rate = 3;
  assert.deepEqual(
    [await scaled(1), await make((n) => -n)(1), await make((n) => n * settings.rate)(1), runs()],
    [3, -1, 3, 4],
  );
});

test("arguments that differ in any way have different keys", async () => {
  const { directory, note, runs } = bench();
  const same = cache(() => note(), { directory });
  const values = () => [
    1,
    "1",
    1n,
    0,
    -0,
    null,
    undefined,
    [],
    {},
    [[]],
    [1, 2],
    ["1,2"],
    { a: 1 },
    { b: 1 },
    new Map([[1, 2]]),
    new Set([1, 2]),
    new Date(0),
    new Date(1),
    /a/,
    /a/g,
    Uint8Array.of(1),
    Int8Array.of(1),
    Buffer.of(1),
    Buffer.of(2),
    new URL("a:b"),
    () => 1,
    () => 2,
    new (class A {})(),
    new (class B {})(),
  ];
  for (const value of [...values(), ...values()]) await same(value);
  assert.equal(runs(), values().length);
});

test("equal calls at the same time compute once, also on several threads", async () => {
  const { directory, note, runs } = bench();
  const slow = cache(async (n) => (note(), await sleep(50), { n }), { directory });
  const [first, second] = await Promise.all([slow(1), slow(1)]);
  assert.ok(first !== second && first.n === second.n);
  await Promise.all(["a", "b"].map((name) => caller.get({ name }).callSoon(() => slow(1))));
  const results = await Promise.all([
    caller.get({ name: "a" }).callSoon(slow, 2),
    caller.get({ name: "b" }).callSoon(() => slow(2)),
    slow(2),
  ]);
  assert.deepEqual([results, await caller.toThread(slow, 2), runs()], [[{ n: 2 }, { n: 2 }, { n: 2 }], { n: 2 }, 2]);
});

test("a call that is cancelled does not hold up an equal one", async () => {
  const { directory, note, runs } = bench();
  const log = join(directory, "log");
  const stuckOnce = cache(async () => (note(), fs.statSync(log).size === 1 && (await sleep(1e6)), "done"), {
    directory,
  });
  const first = caller.callSoon(stuckOnce);
  await until(() => runs() === 1);
  const second = stuckOnce();
  first.cancel();
  assert.equal(await second, "done");
});

test("failures are not stored; maxAge and clear forget", async () => {
  const { directory, note, runs, entries } = bench();
  const failing = cache(
    () => {
      note();
      throw new Error("no");
    },
    { directory },
  );
  await Promise.all([assert.rejects(failing(), /no/), assert.rejects(failing(), /no/)]);
  await assert.rejects(failing(), /no/);
  assert.deepEqual([runs(), entries()], [2, []]);
  const [brief, lasting] = [cache(() => note(), { directory, maxAge: 1 }), cache(() => [note()], { directory })];
  await brief();
  await sleep(5);
  await Promise.all([brief(), lasting()]);
  await brief.clear();
  assert.deepEqual([runs(), entries().length], [5, 1]);
  await cache.clear({ directory });
  assert.deepEqual(fs.readdirSync(directory), ["log"]);
});

test("a damaged entry is computed again, with a warning", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { directory, note, runs, entries } = bench();
  const cached = cache(() => (note(), "value"), { directory });
  await cached();
  for (const damage of [(bytes) => bytes.subarray(0, -1), (bytes) => bytes.fill(0, bytes.length - 2), () => ""]) {
    fs.writeFileSync(entries()[0], damage(fs.readFileSync(entries()[0])));
    assert.deepEqual([await cached(), await cached()], ["value", "value"]);
  }
  assert.deepEqual([runs(), warn.mock.callCount()], [4, 3]);
  assert.match(warn.mock.calls[0].arguments[0], /damaged/);
});

test("what cannot be keyed is refused, and what cannot be stored is returned with a warning", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { directory, entries } = bench();
  const registry = new WeakMap();
  let calls = 0;
  await assert.rejects(cache(() => registry, { directory })(), /"registry" part of a cache key/);
  await assert.rejects(cache(() => calls++, { directory })(), /"calls".*would skip the write/);
  assert.equal(
    (
      await cache(
        () =>
          new (class Point {
            x = 1;
          })(),
        { directory },
      )()
    ).x,
    1,
  );
  assert.deepEqual([entries(), /not cached.*instance of a class/.test(warn.mock.calls[0].arguments[0])], [[], true]);
});

test("an object with no prototype has none in a miss or a hit", async () => {
  const { directory, note, runs, entries } = bench();
  const count = (words) => {
    note();
    const counts = Object.create(null);
    for (const word of words) counts[word] = (counts[word] ?? 0) + 1;
    return { counts, byName: new Map([["same", counts]]), bytes: Uint8Array.of(1) };
  };
  const cached = cache(count, { directory });
  const words = ["a", "__proto__", "a"];
  const results = [await cached(words), await cached(words)];
  assert.equal(runs(), 1);
  for (const result of results) {
    assert.deepEqual(result, count(words));
    assert.equal(result.counts.constructor, undefined);
    assert.equal(result.byName.get("same"), result.counts);
  }
  const body = fs.readFileSync(entries()[0]).subarray(45);
  const [value, bare] = deserialize(body.subarray(1));
  assert.deepEqual([body.toString("latin1", 0, 1), bare], ["N", [value.counts]]);
});

test("results outlive the kernel, and follow edits to cells, files and packages", async (t) => {
  const manifest = (version) => ({ "node_modules/pkg/package.json": JSON.stringify({ name: "pkg", version }) });
  const folder = temporaryFolder({
    ...manifest("1.0.0"),
    "node_modules/pkg/index.js": "exports.one = () => 1",
    "lib.ts":
      'import { rate } from "./rate"; const seen = new WeakSet(); export const scale = (n: number) => (seen.has({}), n * rate)',
    "rate.ts": "export const rate = 2",
  });
  const call = async (kernel, before = "") => {
    const cell =
      await kernel.ok(`${before}; import { cache } from "async-node-kernel"; import { scale } from "./lib"; import { one } from "pkg"
      await cache(async (n) => { console.log("run"); return scale(await n) + one() })(5)`);
    return cell.stdout + cell.value;
  };
  assert.equal(await call(await kernelFor(t, { folder })), "run\n11");
  const second = await kernelFor(t, { folder });
  assert.equal(await call(second, "const unrelated = 1"), "11");
  writeFiles(folder, { "rate.ts": "export const rate = 3" });
  assert.equal(await call(second), "run\n16");
  writeFiles(folder, manifest("2.0.0"));
  assert.equal(await call(second), "run\n16");
  assert.ok(fs.existsSync(join(folder, ".async-node-cache")));
});

test("processes that share a folder and are killed leave only whole entries", async () => {
  const cwd = projectFolder({
    "main.mjs": `import { cache } from "async-node-kernel/scheduler"
      const big = cache((n) => Buffer.alloc(2e6, n), { maxAge: Number(process.argv[2]) })
      for (let n = 0; n < Number(process.argv[3]); n++) if ((await big(n % 3))[1e6] !== n % 3) process.exit(2)`,
  });
  const writers = await Promise.all(
    [700, 900].map((timeout) =>
      run(process.execPath, ["main.mjs", "0", "Infinity"], { cwd, timeout, killSignal: "SIGKILL" }),
    ),
  );
  assert.deepEqual(
    writers.map(({ status, stderr }) => status + stderr),
    ["SIGKILL", "SIGKILL"],
  );
  assert.deepEqual(await run(process.execPath, ["main.mjs", "Infinity", "3"], { cwd }), {
    status: 0,
    stdout: "",
    stderr: "",
  });
});

test("the stored results of format 1 are still found and opened", async (t) => {
  const fixture = join(root, "test/fixtures/cache-v1");
  const folder = temporaryFolder();
  fs.cpSync(fixture, folder, { recursive: true });
  const kernel = await kernelFor(t, { folder });
  const cell = await kernel.ok(fs.readFileSync(join(fixture, "cell.txt"), "utf8"));
  const expected =
    "{ total: 42n, when: 1970-01-02T00:00:00.000Z, tags: Set(1) { 'é' }, bytes: <Buffer 01 02>, ratios: Map(1) { 'a' => Float64Array(1) [ 0.5 ] } }";
  assert.deepEqual([cell.stdout, cell.stderr, cell.value], ["", "", expected]);
});
