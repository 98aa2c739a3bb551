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
  "a batcher": `let timer = null
    async function flush() { const batch = line; line = []; timer = null
      const results = await Promise.all(batch.map(({ item }) => work(item))); batch.forEach(({ resolve }, at) => resolve(results[at])) }
    return ${ENQUEUE("if (timer === null) timer = setTimeout(flush, 300)")}`,
};

const k = await Kernel.start({
  files: {
    "node_modules/lock/index.js": `const waiters = []; exports.isHeld = false
  const release = () => (waiters.length ? waiters.shift()(release) : (exports.isHeld = false))
  exports.acquire = () => new Promise((grant) => (exports.isHeld ? waiters.push(grant) : ((exports.isHeld = true), grant(release))))`,
  },
});
after(() => k.stop());
await k.ok(
  `${PRELUDE}; import lock from "lock"; const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))`,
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
