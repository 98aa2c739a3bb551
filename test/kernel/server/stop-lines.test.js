// Queues, limiters and batchers that the user has written, shared by a cell that is stopped and one that is not.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";
import { PRELUDE } from "../../support/stuck-cells.js";

const ENQUEUE = (start) =>
  `(item) => new Promise((resolve, reject) => { line.push({ item, resolve, reject }); ${start} })`;
const SERVE =
  "const { item, resolve, reject } = line.shift(); try { resolve(await work(item)) } catch (error) { reject(error) }";
/** Each is the body of a function that is given `work`, and returns the way to put an item in. */
const QUEUES = {
  "a loop with a flag": `async function drain() { if (isBusy) return; isBusy = true; while (line.length) { ${SERVE} } isBusy = false }
    return ${ENQUEUE("drain()")}`,
  "a loop with a pause, and entries that settle themselves": `const drain = async () => {
      while (line.length > 0) { await line.shift()(); await wait(2) } isBusy = false }
    return (item) => new Promise((resolve, reject) => { line.push(() => work(item).then(resolve, reject))
      if (!isBusy) { isBusy = true; drain() } })`,
  "a loop that awaits each entry's function": `async function drain() { if (isBusy) return; isBusy = true
      while (line.length) { const { item: job, resolve, reject } = line.shift(); try { resolve(await job()) } catch (error) { reject(error) } }
      isBusy = false }
    const enqueue = ${ENQUEUE("drain()")}
    return (item) => enqueue(() => work(item))`,
  "a loop that takes an entry out when it is done": `async function pump() { isBusy = true
      while (line.length) { const { item, resolve } = line[0]; resolve(await work(item)); line.shift() } isBusy = false }
    return ${ENQUEUE("if (!isBusy) pump()")}`,
  "the same loop with a catch": `async function pump() { isBusy = true
      while (line.length) { const job = line[0]; try { job.resolve(await work(job.item)) } catch (error) { job.reject(error) } line.shift() }
      isBusy = false }
    return ${ENQUEUE("if (!isBusy) pump()")}`,
  "a package's queue of callbacks": `const gate = makeGate()
    return (item) => new Promise((resolve, reject) => gate.take(() => { work(item).then(resolve, reject).finally(gate.leave) }))`,
  "the same queue with an async callback": `const gate = makeGate()
    return (item) => new Promise((resolve, reject) => { gate.take(async () => {
      try { resolve(await work(item)) } catch (error) { reject(error) } finally { gate.leave() } }) })`,
  "a function that calls itself": `let active = 0
    async function next() { if (active === 2 || !line.length) return; active++; ${SERVE} active--; return next() }
    return ${ENQUEUE("next()")}`,
  "a class with an interval": `const gate = new (class { #waiting = []; #timer = null
      pass() { return new Promise((go) => { this.#waiting.push(go); this.#timer ??= setInterval(() => this.#open(), 5) }) }
      #open() { this.#waiting.shift()(); if (!this.#waiting.length) { clearInterval(this.#timer); this.#timer = null } } })()
    return async (item) => { await gate.pass(); return work(item) }`,
  "a limiter whose waiters look again": `let active = 0
    return async (item) => { while (active >= 2) await new Promise((wake) => line.push(wake)); active++
      try { return await work(item) } finally { active--; line.shift()?.() } }`,
  "a timer that ends a rest": `function next() { if (isBusy || !line.length) return; isBusy = true; line.shift()()
      setTimeout(() => { isBusy = false; next() }, 5) }
    return (item) => new Promise((wake) => { line.push(wake); next() }).then(() => work(item))`,
  "a bucket of tokens": `let tokens = 1
    setInterval(() => { tokens = 1; while (tokens > 0 && line.length) { tokens--; line.shift()() } }, 5)
    const take = () => (tokens > 0 ? (tokens--, Promise.resolve()) : new Promise((wake) => line.push(wake)))
    return async (item) => { await take(); return work(item) }`,
  "a batcher": `let timer = null
    async function flush() { const batch = line; line = []; timer = null
      const results = await Promise.all(batch.map(({ item }) => work(item))); batch.forEach(({ resolve }, at) => resolve(results[at])) }
    return ${ENQUEUE("if (timer === null) timer = setTimeout(flush, 300)")}`,
};

const k = await Kernel.start({
  files: {
    "node_modules/gate/index.js": `module.exports = () => { const waiting = []; let isTaken = false
  return { take(task) { if (isTaken) waiting.push(task); else { isTaken = true; task() } },
    leave() { if (waiting.length) process.nextTick(waiting.shift()); else isTaken = false } } }`,
    "node_modules/lock/index.js": `const waiters = []; exports.isHeld = false
  const release = () => (waiters.length ? waiters.shift()(release) : (exports.isHeld = false))
  exports.acquire = () => new Promise((grant) => (exports.isHeld ? waiters.push(grant) : ((exports.isHeld = true), grant(release))))`,
  },
});
after(() => k.stop());
await k.ok(
  `${PRELUDE}; import lock from "lock"; import makeGate from "gate"; const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))`,
);

async function gently(code) {
  const cell = await k.interrupted(code);
  assert.doesNotMatch(cell.traceback, /by force|cut short/, code);
  assert.equal(cell.stderr, "");
}

for (const [name, body] of Object.entries(QUEUES)) {
  test(`${name} drops the stopped cell's items, serves another's, and works on`, async () => {
    await k.ok(`var begun = 0, join, work = async (item) => { if (item === "mine") begun++; await wait(20); return item }
      var add = ((work) => { let line = [], isBusy = false; ${body} })(work)
      var theirs = new Promise((resolve) => (join = resolve)).then(() => Promise.all([1, 2, 3].map((item) => add(item)))); 0`);
    await gently(`const all = Promise.all(Array.from({ length: 2000 }, () => add("mine")))
      join(); await sleep(1); go(); await all`);
    await k.gives("const mark = begun; [await theirs, await add(4), begun - mark <= 1]", "[ [ 1, 2, 3 ], 4, true ]");
  });
}

test("another's answers are right at whatever moment a line is stopped", async () => {
  const work = "async (item) => { await wait(3); return item }";
  // A batch takes long, and belongs to the one that began it.
  for (const [name, body] of Object.entries(QUEUES).filter(([name]) => name !== "a batcher")) {
    const { value } = await k.ok(`var add = ((work) => { let line = [], isBusy = false; ${body} })(${work}), wrong = []
      for (let ms = 1; ms <= 12; ms++) {
        const mine = caller.callSoon(() => Promise.all(Array.from({ length: 50 }, () => add("mine"))))
        await wait(1)
        const theirs = Promise.all([1, 2].map((item) => add(item)))
        await wait(ms % 13)
        await mine.cancelWait()
        const answers = String(await theirs)
        if (answers !== "1,2") wrong.push(answers)
      }
      wrong`);
    assert.equal(value, "[]", name);
  }
});

for (const [round, isInJob] of [
  [`${SERVE} await nap(300)`, true],
  [`${SERVE} await nap(300)`, false],
  ["const { item, resolve } = line.shift(); resolve(await work(item)); if (line.length) await nap(900 / 3)", true],
  [
    "const { item, resolve } = line.shift(); resolve(work(item)); await new Promise((end) => setTimeout(end, 300))",
    false,
  ],
]) {
  test(`a loop that is stopped in its ${isInJob ? "job" : "pause"} keeps its rate and the next answer: ${round}`, async () => {
    await k.ok(`var times = [], join, nap = wait
      var work = async (item) => { times.push(performance.now()); await wait(item === "mine" && ${isInJob} ? 1e6 : 20); return item }
      var add = (() => { let line = [], isBusy = false
        async function drain() { if (isBusy) return; isBusy = true; while (line.length) { ${round} } isBusy = false }
        return ${ENQUEUE("drain()")} })()
      var theirs = new Promise((resolve) => (join = resolve)).then(() => add("theirs")); 0`);
    await gently('const all = Promise.all(["mine", "mine"].map(add)); join(); await wait(30); go(); await all');
    await k.gives("[await theirs, times[1] - times[0] > 290]", "[ 'theirs', true ]");
  });
}

test("a loop that the cell awaits ends at once in its pause", async () => {
  await k.ok(`var urls = []; async function drain() { while (urls.length) { urls.shift(); await wait(1e6) } }
    function add(url) { urls.push(url); drain() }`);
  await gently("urls = [1, 2]; setTimeout(go, 10); await drain()");
});

test("a chain that is joined under another name works again, after the pause that had begun", async () => {
  await k.ok(`var gate = Promise.resolve()
    function pass(item) { const turn = gate; gate = gate.then(() => wait(300)); return turn.then(() => item) }`);
  await gently(
    "var since = performance.now(); const all = Promise.all(Array(2000).fill(0).map(pass)); await sleep(1); go(); await all",
  );
  await k.gives("[await pass(1), performance.now() - since > 290]", "[ 1, true ]");
});

test("a status that guards against a second run gets its earlier word", async () => {
  await k.ok(`var state = { status: "new" }
    async function sync() { if (state.status === "busy") return; state.status = "busy"; go(); await forever(); state.status = "done" }
    async function step() { state.status = "begun"; go(); await forever(); state.status = "done" }`);
  await gently("await sync()");
  await k.gives("state.status", "'new'");
  await gently("await step()");
  await k.gives("state.status", "'begun'");
});

test("time that a function adds up is no booking", async () => {
  await k.ok(`var total = 1e9
    async function timed(ms) { const began = Date.now(); await wait(ms); total += Date.now() - began }`);
  await gently("await timed(5); go(); await forever()");
  await k.gives("const counted = total; void timed(1e6); counted > 1e9 && total === counted", "true");
});

test("waiters whose answers are on their way keep their places", async () => {
  await k.ok(`var sent = [], waiters = []; const send = (item) => sent.push(item)
    function answer() { while (sent.length) { const waiter = waiters.shift(); waiter.resolve(sent.shift()) } }
    var ask = (item) => new Promise((resolve) => { waiters.push({ item, resolve }); send(item) })`);
  await gently('const asked = ask("first"); go(); await asked');
  await k.gives('const reply = ask("second"); answer(); await reply', "'second'");
});

test("a debounced or throttled function sets a new timer after its last was cleared", async () => {
  for (const body of [
    "flag ??= setTimeout(() => { flag = undefined; calls++ }, ms)",
    "if (!flag) flag = setTimeout(fire, ms)",
    "if (flag) return; flag = true; setTimeout(() => (flag = false), ms); if (ms === 1) calls++",
  ]) {
    await k.ok(`var flag = null, calls = 0; function fire() { flag = null; calls++ } function save(ms) { ${body} }`);
    await gently("save(1e6); go(); await forever()");
    await k.gives("const before = calls; save(1); await wait(20); [before, calls]", "[ 0, 1 ]");
  }
});

test("a debounced call that another cell also waits for is made", async () => {
  await k.ok(`var timer, saves = 0; function later(ms) { clearTimeout(timer); timer = setTimeout(() => saves++, ms) }`);
  await gently("later(1e6); later(300); go(); await forever()");
  await k.gives("await wait(350); later(1e6); saves", "0");
  await gently("later(300); go(); await forever()");
  await k.ok("while (saves === 0) await wait(5)");
});

test("a batch's timer goes on for another cell that has added to the batch", async () => {
  await k.ok(`var batch = [], flushed = [], due = null
    function note(item) { batch.push(item); if (!due) due = setTimeout(() => { flushed.push(...batch); batch = []; due = null }, 500) }`);
  const cell = await k.started('// task\nnote("stopped"); go(); await forever()');
  await k.ok('note("other")');
  await k.interrupt();
  await k.finish(cell);
  await k.gives("while (flushed.length === 0) await sleep(10); flushed", "[ 'stopped', 'other' ]");
});

test("a permit that a timer gives back comes back, and no other timer fires", async () => {
  await gently(`var permits = 2, others = 0; const release = await lock.acquire(); setTimeout(release, 500)
    permits--; setTimeout(() => { others++ }, 499); setTimeout(() => { permits++ }, 500); go(); await forever()`);
  await k.gives("while (permits < 2) await sleep(10); [lock.isHeld, others]", "[ false, 0 ]");
});

test("a function that tries again by calling itself ends, but may be used to clean up", async () => {
  await k.ok(`var tries = 0; async function retry(left, attempt) {
    try { return await attempt(left) } catch { tries++; await wait(1); return retry(left - 1, attempt) } }`);
  await gently(`try { await retry(1e6, async () => { go(); await forever() }) }
    finally { await retry(2, async (left) => { if (left > 0) throw new Error("not yet") }) }`);
  await k.gives("tries", "3");
});

test("a then handler that is given a lock after the Stop only gives it back", async () => {
  await gently(`var entered = 0; const use = async () => { entered++; go(); await forever() }
    await Promise.all([1, 2, 3].map(() => lock.acquire().then(async (release) => { try { await use() } finally { release() } })))`);
  await k.gives("[entered, lock.isHeld]", "[ 1, false ]");
});

test("a loop that works through plain items drops the stopped cell's, and serves another's", async () => {
  await k.ok(`var items = [], done = [], isBusy = false, join
    async function drain() { if (isBusy) return; isBusy = true
      while (items.length) { const item = items.shift(); await wait(10); done.push(item) } isBusy = false }
    function add(item) { items.push(item); drain() }
    new Promise((resolve) => (join = resolve)).then(() => [1, "mine"].forEach(add)); 0`);
  await gently('for (let i = 0; i < 2000; i++) add("mine"); join(); await sleep(1); go(); await forever()');
  await k.gives("add(2); while (isBusy) await wait(5); done.slice(done.indexOf(1))", "[ 1, 'mine', 2 ]");
});

test("a flag that guards against a second run is put back", async () => {
  for (const functions of [
    "async function run() { if (flag) return; flag = true; const got = await work(); flag = false; return got }",
    "async function run() { if (!flag) { flag = true; await work(); flag = false } }",
    "async function run() { while (flag) await wait(1); flag = true; await work(); flag = null }",
    "async function serve() { await work(); flag = false } function run() { if (flag) return; flag = true; serve() }",
    "async function serve() { 'use strict'; await work(); flag = undefined } const run = () => (flag ||= serve())",
  ]) {
    await k.ok(`var flag = false, work = async () => { await forever() }; ${functions}`);
    await gently("const running = run(); go(); await running; await forever()");
    await k.gives("var ran = false; work = async () => { ran = true }; await run(); ran", "true");
  }
});

test("a flag that says how far the work has got stays, as does one whose function has failed", async () => {
  for (const body of [
    "flag = true; await forever(); flag = false",
    "if (!flag) return; await forever(); flag = false",
    "if (flag === 1) return; flag = true; await Promise.reject(new Error('failed')); flag = false",
  ]) {
    await k.ok(`var flag = true; async function save() { ${body} }`);
    await gently("const saving = save().catch(() => {}); await sleep(1); go(); await forever()");
    await k.gives("flag", "true");
  }
});

test("a limiter that keeps the time of its next turn gets back the stopped cell's turns", async () => {
  for (const limiter of [
    `var next = 0; async function turn() { const at = Math.max(Date.now(), next); next = at + 50
      await new Promise((resolve) => setTimeout(resolve, at - Date.now())) }`,
    `var nap = wait, turn = ((pacer) => () => pacer.take())({ next: 0,
      async take() { const now = Date.now(), at = Math.max(now, this.next); this.next = at + 50; if (at > now) await nap(at - now) } })`,
    `var turn = new (class { #last = 0
      take = () => { const now = performance.now(); this.#last = Math.max(this.#last + 50, now); return sleep(this.#last - now) } })().take`,
  ]) {
    await k.ok(limiter);
    await gently("const all = Promise.all(Array.from({ length: 2000 }, () => turn())); go(); await all");
    await k.gives(
      "var began = Date.now(); await Promise.all([1, 2, 3].map(() => turn())); Date.now() - began >= 95",
      "true",
    );
  }
});
