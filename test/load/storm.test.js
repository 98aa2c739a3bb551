import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { kernelFor } from "../support/kernel.js";
import { IS_SOAK, SEED } from "../support/scale.js";
import { PRELUDE, STUCK_CELLS } from "../support/stuck-cells.js";

const ROUNDS = IS_SOAK ? 1000 : 40;
const CELLS = {
  ...STUCK_CELLS,
  "a loop of short pool jobs": "for (;;) await caller.toThread(() => console.log(1))",
  "a loop of groups":
    "for (;;) await caller.createPendingGroup().run(() => { caller.callSoon(() => display(1)); return sleep(1) })",
  "a loop that alternates streams":
    "for (let i = 0; ; i++) if (i % 1e5 === 0) (i % 2e5 ? console.log : console.error)(i)",
  "a loop of imports": "for (;;) await import('./lib.ts')",
  "a cell that ends by itself": "await sleep(5)",
  "a cell that fails by itself": "await sleep(5); null.x",
};

const round = fc.record({
  name: fc.noBias(fc.constantFrom(...Object.keys(CELLS))),
  delay: fc.noBias(fc.oneof(fc.nat(3), fc.nat(60))),
  presses: fc.constantFrom(1, 1, 1, 2),
  bySignal: fc.constantFrom(false, false, process.platform !== "win32"),
});

/** The thread that hears of a signal during a busy cell takes a moment to start. */
async function untilSignalsAreWatched(k) {
  const cell = await k.started(STUCK_CELLS["a busy loop"]);
  const pressing = setInterval(() => k.process.kill("SIGINT"), 1000);
  await k.finish(cell).finally(() => clearInterval(pressing));
  // A press that went unheard arrives once the main thread is free.
  await sleep(500);
}

test(`${ROUNDS} interrupts at random moments each leave one reply, one idle, and the state whole`, async (t) => {
  const k = await kernelFor(t, { files: { "lib.ts": "export const one = 1" } });
  k.keepsAll = false;
  await k.ok(`${PRELUDE}; var rounds = 0, ticks = 0; setInterval(() => ticks++, 3)`);
  if (process.platform !== "win32") await untilSignalsAreWatched(k);
  let count = 0;
  for (const { name, delay, presses, bySignal } of fc.sample(round, { seed: SEED, numRuns: ROUNDS })) {
    const what = `round ${++count}: ${name}, after ${delay} ms`;
    const cells = [k.submit(CELLS[name]), k.submit("0")];
    await k.until(() => cells[0].iopub.length > 0);
    await sleep(delay);
    if (bySignal) k.process.kill("SIGINT");
    // A signal gives no receipt, and one that came late would hit the next cell. So it is always the only press.
    else for (let press = 0; press < presses; press++) await k.interrupt();
    for (const cell of cells) await k.finish(cell).catch((error) => assert.fail(`${what}: ${error.message}`));
    if (bySignal && cells[0].reply.ename !== "Interrupted") await sleep(500);
    const check = await k
      .run(
        "for (const mark = ticks; ticks === mark; ) await sleep(1); console.log(++rounds); await caller.toThread(() => kept)",
      )
      .catch((error) => assert.fail(`${what}: ${error.message}`));
    assert.deepEqual([check.stdout, check.value, check.traceback], [`${count}\n`, "8", ""], what);
    for (const cell of cells) assert.deepEqual([cell.replies.length, cell.idles], [1, 1], what);
    if (!name.includes("by itself"))
      assert.equal(cells[0].reply.ename, "Interrupted", `${what}\n${cells[0].traceback}`);
    k.requests.clear();
    k.prompts.length = 0;
  }
  assert.deepEqual([await k.shutDown(), k.log], [0, ""]);
});
