import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../support/machine.js";
import { JOBS } from "./jobs.js";
import { startPostgres } from "../support/postgres.js";
import { startJobKernel, startWebServer } from "./world.js";

const [web, postgres] = await Promise.all([startWebServer(), startPostgres()]);
let k = await startJobKernel(web, postgres);
after(() => Promise.all([k.stop(), web.close(), postgres.close()]));

let hasPassed;
// Work that did not stop would fail every later job too.
afterEach(async () => {
  if (!hasPassed) k = await k.stop().then(() => startJobKernel(web, postgres));
  hasPassed = false;
});

const workDone = async () => Number((await k.ok("count")).value) + web.served;

/** Work that a finished cell has left going. It stands in the same queues as the job. */
async function startBystander(step = 'await get("/bystander")') {
  const cell = await k.ok(`var steps = 0, goesOn = true, bystander = (async () => {
    while (goesOn) { await sleep(30); ${step}; steps++ }
  })(); 0`);
  return async () => {
    await k.ok(
      "for (const mark = steps; steps < mark + 2; ) await Promise.race([sleep(5), bystander]); goesOn = false; await bystander",
    );
    assert.equal(cell.stderr, "");
  };
}

for (const [name, { job, bystander, intact = "true", echoesMs = 0, startsSlowly }] of Object.entries(JOBS)) {
  test(`${name}: it ends, the work stops, and it runs again`, async () => {
    const checkBystander = await startBystander(bystander);
    await k.ok("N = 1000");
    const served = web.served;
    const cell = await k.started(`console.log("go"); ${job}`);
    await sleep(150);
    if (startsSlowly) await until(() => web.served > served);
    await k.interrupt();
    await k.finish(cell);
    assert.equal(cell.reply.ename, "Interrupted", cell.traceback);
    assert.doesNotMatch(cell.traceback, /by force|cut short/);

    // What was on its way may still arrive.
    await sleep(200);
    const before = await workDone();
    await sleep(250 + echoesMs);
    assert.equal(await workDone(), before, "the work goes on");
    await k.gives(intact, "true");

    await k.ok("N = 2");
    await k.ok(job);
    assert.ok((await workDone()) > before, "the second run did nothing");
    await checkBystander();
    assert.equal(cell.stderr, "");
    hasPassed = true;
  });
}

test("a query of postgres.js is not cancelled while another cell's is behind it in the pipeline", async () => {
  const sleeps = (count) => `Promise.allSettled(range(${count}).map(() => sql\`select pg_sleep(0.2)\`))`;
  const cell = await k.started(`// task\nconsole.log("go"); await ${sleeps(6)}`);
  await k.ok(`var behind = ${sleeps(2)}; await sleep(20)`);
  await k.interrupt();
  await k.finish(cell);
  await k.gives("(await behind).filter(({ reason }) => reason)", "[]");
  hasPassed = true;
});

test("Express does not print the error of a route that was stopped", async () => {
  const cell = await k.interrupted(`const app = express().get("/", async () => { console.log("go"); await wait(1e6) })
    await once(app.listen(PORT, "127.0.0.1"), "listening"); await fetch(\`http://127.0.0.1:\${PORT}\`)`);
  await k.ok("await wait(50)");
  assert.equal(cell.stderr, "");
  hasPassed = true;
});
