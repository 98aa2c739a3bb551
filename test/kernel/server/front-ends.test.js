import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());
const latestState = () => k.published.findLast(({ type }) => type === "status").content.execution_state;

test("the latest status is busy while any cell runs, and idle afterwards", async () => {
  const long = await k.started('// task\nconsole.log("go"); await new Promise((go) => (globalThis.open = go))');
  for (const disturb of [() => k.ask("is_complete_request", { code: "1" }), () => k.ok("1")]) {
    await disturb();
    await k.until(() => latestState() === "busy");
  }
  await k.ok("open()");
  await k.finish(long);
  await k.ask("is_complete_request", { code: "1" });
  assert.deepEqual([latestState(), long.idles], ["idle", 1]);
});

test("after an error, the cells that a browser is still sending do not run, and get no number", async () => {
  const failing = k.submit("nope", { cellId: "a" });
  await k.until(() => failing.traceback);
  const later = await k.run("1", { cellId: "b" });
  assert.deepEqual(later.reply, { status: "aborted" });
  await k.gives("2", "2", { cellId: "c" });
});

test("completion after an emoji is right for a client that counts UTF-16 units", async () => {
  await k.ok("const banana = 1");
  const completed = async (before, rest = "") => {
    const {
      matches,
      cursor_start: start,
      cursor_end: end,
    } = await k.ask("complete_request", { code: before + rest, cursor_pos: before.length });
    return [matches, start, end];
  };
  assert.deepEqual(await completed('"😀😀"; bana'), [["banana"], 8, 12]);
  await k.ok("1", { cellId: "vscode-notebook-cell:/a.ipynb#W0" });
  assert.deepEqual(await completed('"😀😀"; bana', " + 1 + 2"), [["banana"], 8, 12]);
});

test("papermill's parameters can be assigned, and its large integers stay exact", async () => {
  await k.ok(
    '# Parameters\nlimit = 10\nids = [1234567890123456789, -9007199254740993, 1000000000000000, "12345678901234567890"]\n',
  );
  await k.gives(
    "[(limit += 1), ...ids]",
    "[ 11, 1234567890123456789n, -9007199254740993n, 1000000000000000, '12345678901234567890' ]",
  );
});
