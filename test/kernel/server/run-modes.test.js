import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { PRELUDE } from "../../support/stuck-cells.js";

const k = await Kernel.start();
after(() => k.stop());
await k.ok(`${PRELUDE}; import { isMainThread } from "node:worker_threads"`);

const subshell = async () => ({ subshell_id: (await k.ask("create_subshell_request", {}, "control")).subshell_id });

for (const [how, prefix, options] of [
  ["a comment", "// task\n"],
  ["a tag", "", { tags: ["parameters", "task"] }],
  ["a silent request", "", { silent: true }],
]) {
  test(`a task chosen by ${how} does not hold the queue`, async () => {
    const waiting = k.submit(
      `${prefix}const got = await new Promise((resolve) => (globalThis.open = resolve))`,
      options,
    );
    await k.ok("while (!globalThis.open) await sleep(1); open(5); delete globalThis.open");
    assert.equal((await k.finish(waiting)).status, "ok");
    await k.gives("got", "5");
  });
}

test("ordinary comments and tags select nothing", async () => {
  for (const comment of [
    "// thread safety matters",
    "// name=x",
    "// timeout",
    "1\n// thread",
    "// TODO timeout=0.001",
  ])
    await k.gives(`${comment}\nisMainThread`, "true");
  await k.gives("isMainThread", "true", { tags: ["name=x", "threads", 5] });
});

test("a bad value is an error that names it", async () => {
  for (const tag of ["timeout=soon", "timeout=-1", "timeout=", "stop-on-error=maybe", "thread name="]) {
    await k.fails("kept = 0", new RegExp(`"${tag.replace("thread ", "")}" is not valid`), { tags: [tag] });
  }
  await k.fails("// timeout=5s\nkept = 0", /"timeout=5s" is not valid/);
  await k.gives("kept", "8");
});

test("a thread cell takes names along, runs beside the notebook, and hands data back", async () => {
  await k.ok(
    "const flag = new Int32Array(new SharedArrayBuffer(4)), base = 40; class Point { constructor(public x: number) {} }",
  );
  const cell = await k.started(`// thread
    import { basename } from "node:path"
    go(); Atomics.wait(flag, 0, 0)
    const answer = base + 2, point = new Point(1), registry = new WeakMap(); let name = basename("a/b")
    function twice(n) { return 2 * n }
    isMainThread`);
  await k.ok("Atomics.store(flag, 0, 1); Atomics.notify(flag, 0)");
  assert.equal((await k.finish(cell)).value, "false", cell.traceback);
  assert.match(cell.stderr, /"registry" stays behind.*WeakMap/);
  await k.gives("[answer, point instanceof Point, name, twice(2)]", "[ 42, true, 'b', 4 ]");
  await k.fails("answer = 1", /constant/);
  await k.fails("// thread\nkept = 1", /"kept".*write would be lost/);
  await k.fails("// thread\n\nnull.x", /Cell \[\d+\]:3:6/);
});

test("declarations stay on a named thread", async () => {
  await k.ok("const rows = 'main'");
  await k.ok(
    "// thread name=db\nconst connection = new WeakMap(), rows = [base]; let uses = 0; const URL = 1; function use() { return ++uses }",
  );
  await k.gives("use(); uses++; rows.push(URL); [uses, rows]", "[ 2, [ 40, 1 ] ]", { tags: ["thread name=db"] });
  await k.gives(
    '[typeof connection, rows, await caller.get({ name: "db" }).callSoon(() => use())]',
    "[ 'undefined', 'main', 3 ]",
  );
});

test("a timeout ends a cell of any kind, and only that cell", async () => {
  const bystander = await k.started("// task\ngo(); await new Promise((resolve) => (globalThis.open = resolve))");
  for (const code of ["for (;;);", "await forever()"]) {
    for (const mode of ["", "task", "thread"])
      await k.fails(`// ${mode} timeout=0.1\n${code}`, /^TimeoutError: .*0\.1 s/);
  }
  await k.ok("open()");
  assert.equal((await k.finish(bystander)).status, "ok");
});

test("a timeout does not stop another cell that is in the way", async () => {
  const timed = await k.started("// task timeout=0.3\ngo(); await forever()");
  await k.gives("for (const end = Date.now() + 900; Date.now() < end; ); 1", "1");
  assert.equal((await k.finish(timed)).reply.ename, "TimeoutError");
});

test("the default timeout is set in the environment, and a cell can lift it", async (t) => {
  const kernel = await kernelFor(t, { env: { ASYNC_NODE_TIMEOUT: "0.2" } });
  await kernel.fails("for (;;);", /TimeoutError/);
  await kernel.ok("// timeout=0\nawait new Promise((r) => setTimeout(r, 400))");
});

test("a failure drops the queue unless the cell says otherwise", async () => {
  for (const [first, options, expected] of [
    ["", {}, "aborted"],
    ["", { stop_on_error: false }, "ok"],
    ["// stop-on-error=false", {}, "ok"],
    ["// raises-exception", {}, "ok"],
    ["// raises-exception stop-on-error=true", {}, "aborted"],
  ]) {
    const failing = await k.started(`${first}\ngo(); await input(); throw 1`, options);
    const next = k.submit("2");
    await k.ask("kernel_info_request");
    await k.answer("");
    assert.deepEqual([(await k.finish(failing)).status, (await k.finish(next)).status], ["error", expected], first);
  }
  await k.fails("// raises-exception\n1", /threw nothing/);
});

test("a subshell has its own queue and count over the shared variables", async () => {
  const header = await subshell();
  const waiting = await k.started("go(); await new Promise((resolve) => (globalThis.open = resolve))");
  const cell = await k.ok("const fromSubshell = kept; open(1)", { header });
  assert.equal(cell.reply.execution_count, 1);
  await k.finish(waiting);
  await k.gives("fromSubshell", "8");
  await k.fails("null.x", /Cell \[s\d\.2\]:1:6\n +1 \| null\.x/, { header });
});

test("deleting a subshell cancels its work and no other", async () => {
  const header = await subshell();
  const main = await k.started("go(); await new Promise((resolve) => (globalThis.open = resolve))");
  const busy = await k.started("go(); for (;;);", { header });
  const queued = k.submit("kept = 0", { header });
  await k.ask("kernel_info_request");
  assert.ok((await k.ask("list_subshell_request", {}, "control")).subshell_id.includes(header.subshell_id));
  assert.equal((await k.ask("delete_subshell_request", header, "control")).status, "ok");
  assert.deepEqual(
    [(await k.finish(busy)).reply.ename, (await k.finish(queued)).status, main.reply],
    ["Interrupted", "aborted", undefined],
  );
  assert.match((await k.run("1", { header })).reply.evalue, /no subshell/);
  assert.equal((await k.ask("delete_subshell_request", header, "control")).status, "error");
  await k.ok("open()", { header: await subshell() });
  assert.equal((await k.finish(main)).status, "ok");
});
