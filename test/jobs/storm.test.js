import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { IS_SOAK, SEED } from "../support/scale.js";
import { JOBS } from "./jobs.js";
import { startPostgres } from "../support/postgres.js";
import { startJobKernel, startWebServer } from "./world.js";

const ROUNDS = IS_SOAK ? 10_000 : 200;
const ROUNDS_BETWEEN_CHECKS = 100;
/** Busy code in which a Stop can land anywhere, also inside a clean-up. */
const BUSY = {
  "a loop of short tries": "for (;;) { open++; try { count++ } finally { close() } }",
  "a recursion of tries":
    "const dive = (n) => { open++; try { return n ? dive(n - 1) + dive(n - 1) : 1 } finally { close() } }; dive(60)",
  "a loop of tries that await": "for (;;) { open++; try { await null } finally { await null; close() } }",
};
const CELLS = { ...BUSY, ...Object.fromEntries(Object.entries(JOBS).map(([name, { job }]) => [name, job])) };
const round = fc.record({
  name: fc.noBias(fc.constantFrom(...Object.keys(CELLS))),
  delay: fc.noBias(fc.oneof(fc.nat(3), fc.nat(40))),
});

test(`${ROUNDS} Stops of real jobs at random moments lose no variable and skip no finally`, async (t) => {
  const [web, postgres] = await Promise.all([startWebServer(), startPostgres()]);
  const k = await startJobKernel(web, postgres);
  t.after(() => Promise.all([k.stop(), web.close(), postgres.close()]));
  await k.ok("var open = 0, rounds = 0; const close = () => { for (const n of [1]) open -= n }; N = 30");
  let count = 0;
  for (const { name, delay } of fc.sample(round, { seed: SEED, numRuns: ROUNDS })) {
    const what = `round ${++count}: ${name}, after ${delay} ms`;
    const cell = k.submit(`open++; try { ${CELLS[name]} } finally { close() }`);
    await k.until(() => cell.iopub.length > 0);
    await sleep(delay);
    await k.interrupt();
    await k.finish(cell).catch((error) => assert.fail(`${what}: ${error.message}`));
    assert.match(cell.reply.ename ?? "Interrupted", /^Interrupted$/, `${what}\n${cell.traceback}`);
    assert.doesNotMatch(cell.traceback, /by force|cut short/, what);
    const check = await k.run("[++rounds, open, db.inTransaction]");
    assert.deepEqual([check.value, cell.stderr], [`[ ${count}, 0, false ]`, ""], what);
    if (count % ROUNDS_BETWEEN_CHECKS === 0) {
      // Nothing that the jobs share is stuck.
      for (const { bystander } of Object.values(JOBS)) if (bystander) await k.ok(bystander);
    }
    k.requests.clear();
  }
  assert.deepEqual([await k.shutDown(), k.log], [0, ""]);
});
