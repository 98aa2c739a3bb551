import assert from "node:assert/strict";
import { appendFileSync, cpSync, existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { kernelFor } from "../../support/kernel.js";
import { root, temporaryFolder, until, writeFiles } from "../../support/machine.js";

function home() {
  const state = temporaryFolder();
  return { env: { XDG_STATE_HOME: state }, folder: join(state, "async-node-kernel/history") };
}

async function rows(k, request) {
  return (await k.ask("history_request", { output: false, raw: true, hist_access_type: "tail", n: 100, ...request }))
    .history;
}

test("history outlives a kernel, and several can write at once", async (t) => {
  const { env, folder } = home();
  const both = await Promise.all([1, 2].map(() => kernelFor(t, { env })));
  await Promise.all(both.map((k, index) => Promise.all([1, 2].map((n) => k.ok(`"${index} ${n}"`)))));
  await both[0].ok("'private'", { store_history: false });
  await Promise.all(both.map((k) => k.stop()));
  const k = await kernelFor(t, { env });
  await k.ok('"0 1"');
  assert.deepEqual(
    (await rows(k)).map(([session, line]) => [session, line]),
    [
      [1, 1],
      [1, 2],
      [2, 1],
      [2, 2],
      [3, 1],
    ],
  );
  assert.deepEqual(await rows(k, { hist_access_type: "search", pattern: "*0 1*", unique: true }), [[3, 1, '"0 1"']]);
  assert.deepEqual(
    (await rows(k, { hist_access_type: "range", session: -1, start: 2 })).map(([session]) => session),
    [2],
  );
  if (process.platform !== "win32")
    assert.deepEqual(
      [folder, join(folder, "1.jsonl")].map((path) => statSync(path).mode & 0o777),
      [0o700, 0o600],
    );
});

test("format 1 is read, and damage loses only the entry that has it", async (t) => {
  const { env, folder } = home();
  cpSync(join(root, "test/fixtures/history-v1"), folder, { recursive: true });
  appendFileSync(
    join(folder, "7.jsonl"),
    '{"format":1,"line":3,"input":"cut sh{"format":1,"line":4,"input":"{}"}\0\0\xff\n{"format":1,"line":5,"input":"end"}',
  );
  assert.deepEqual(await rows(await kernelFor(t, { env })), [
    [7, 1, 'const city = "Zürich"'],
    [7, 2, "city\n  .length"],
    [7, 4, "{}"],
    [7, 5, "end"],
  ]);
});

test("it is bounded", async (t) => {
  const { env, folder } = home();
  writeFiles(folder, Object.fromEntries(Array.from({ length: 10 }, (_, n) => [`${n + 1}.jsonl`, " ".repeat(2e6)])));
  const k = await kernelFor(t, { env });
  for (let n = 0; n < 30; n++) await k.ok(`// ${"x".repeat(100_000)}`);
  await until(() => readdirSync(folder).length <= 8);
  assert.ok(statSync(join(folder, "11.jsonl")).size < 2 ** 21);
});

test("it can be turned off, and a folder that cannot be written does no harm", async (t) => {
  const { env, folder } = home();
  const off = await kernelFor(t, { env: { ...env, ASYNC_NODE_HISTORY: "off" } });
  await off.ok("1");
  assert.deepEqual([await rows(off), existsSync(folder)], [[[1, 1, "1"]], false]);
  writeFiles(env.XDG_STATE_HOME, { "async-node-kernel": "a file" });
  const blocked = await kernelFor(t, { env });
  await blocked.ok("2");
  assert.deepEqual(await rows(blocked), [[1, 1, "2"]]);
  await blocked.logged(/History is not being stored/);
});
