// Code that takes a Stop for a failure and goes on, and code that leaves something behind with no `finally`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { isBuiltin } from "node:module";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const asked = [];
const server = createServer((request, response) => {
  asked.push(request.url);
  if (!request.url.startsWith("/slow")) response.end("answer");
});
await once(server.listen(0, "127.0.0.1"), "listening");
const LIBRARY = `exports.withHook = (work, { onError }) => work().catch(onError)
exports.counter = () => ({ taken: 0, async acquire() { this.taken++ }, release() { this.taken-- } })`;
const k = await Kernel.start({ files: { "node_modules/library/index.js": LIBRARY } });
after(() => k.stop().finally(() => server.close().closeAllConnections()));
await k.ok(`import { sleep } from "async-node-kernel"; import timers from "node:timers/promises"; import util from "node:util"; import library from "library"
  const U = "http://127.0.0.1:${server.address().port}", wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
  const get = async (path) => (await fetch(U + path)).text(), forever = () => new Promise(() => {})
  const go = () => console.log("go"); var log = []
  async function holding(work) { await counter.acquire(); await work(); counter.release() }`);

/** Gives the requests that were made after the Stop. */
async function stop(code) {
  const cell = await k.interrupted(`log = []; setTimeout(go, 100); ${code}`);
  assert.doesNotMatch(cell.traceback, /by force|cut short/);
  assert.equal(cell.stderr, "");
  await k.ok("await sleep(30)");
  return asked.splice(0).filter((path) => path !== "/slow/first");
}

const PATH = 'n ? "/slow/again" : "/slow/first"';
const SECOND_TRIES = {
  "a loop that pauses in its catch": `for (let n = 0; ; n++) try { await get(${PATH}) } catch { await wait(1e5) }`,
  "a loop that pauses after its catch": `for (let n = 0; ; n++) { try { await get(${PATH}) } catch {} await sleep(1e5) }`,
  "a function that calls itself": `async function ask(n) { try { return await get(${PATH}) }
    catch { await timers.setTimeout(1e5); return ask(n + 1) } } await ask(0)`,
  "a handler that pauses": `const ask = (n) => get(${PATH}).catch(async () => { await wait(1e5); return ask(n + 1) }); await ask(0)`,
  "a handler that asks at once": `const ask = (n) => get(${PATH}).catch(() => ask(n + 1)); await ask(0)`,
  "a handler that is given by name": `let n = -1; const ask = () => (n++, get(${PATH}).catch(() => {}).then(ask)); await ask()`,
  "two methods that call each other": `new (class { n = -1; pump() { this.n++; this.#work(this.n) }
    async #work(n) { try { await get(${PATH}) } catch {} finally { this.pump() } } })().pump(); await forever()`,
  "a library's hook": `await library.withHook(() => get("/slow/first"), { async onError() { await wait(10); await get("/again") } })`,
};

for (const [name, code] of Object.entries(SECOND_TRIES)) {
  test(`${name} makes no second try, and its pause is not waited for`, async () => {
    assert.deepEqual(await stop(code), []);
  });
}

const CLEAN_UPS = {
  "a catch block": 'try { await get("/slow/first") } catch { await wait(1e5); await get("/tidy") }',
  "a handler": 'await get("/slow/first").catch(async () => { await wait(10); await get("/tidy") })',
  "a function that calls itself": `async function tidy(n) { try { if (n === 0) await get("/tidy") } finally { if (n > 0) await tidy(n - 1) } }
    try { await forever() } finally { await tidy(2) }`,
};

for (const [name, code] of Object.entries(CLEAN_UPS)) {
  test(`clean-up in ${name} may still make a request`, async () => {
    assert.deepEqual(await stop(code), ["/tidy"]);
  });
}

test("a pause in a finally block is kept in full, also in a function that it calls", async () => {
  await stop(`const tidy = async () => { await null; await wait(400) }
    try { await forever() } finally { const began = performance.now(); await tidy(); log.push(performance.now() - began > 390) }`);
  await k.gives("log", "[ true ]");
});

test("a loop of calls still serves another cell's jobs", async () => {
  await k.ok(`const jobs = []; let active = 0, added = 0, join
    const next = () => { if (active > 0 || jobs.length === 0) return; active++; jobs.shift()().catch(() => {}).finally(() => { active--; next() }) }
    const add = (path) => new Promise((resolve) => { jobs.push(() => get(path).then(resolve)); added++; next() })
    var theirs = new Promise((resolve) => (join = resolve)).then(() => add("/theirs")); 0`);
  await stop('const mine = add("/slow/first"); join(); await mine');
  await k.gives("await theirs", "'answer'");
  asked.length = 0;
});

const MEMOS = {
  "a map":
    "const cache = new Map(); return (key) => { if (!cache.has(key)) cache.set(key, load()); return cache.get(key) }",
  "a map that is read first": `const cache = new Map()
    return (key) => { const kept = cache.get(key); if (kept) return kept; const made = load(); cache.set(key, made); return made }`,
  "an object": "const cache = {}; return (key) => (cache[key] ??= load())",
  "a variable": "let kept = null; return () => { if (kept === null) kept = load(); return kept }",
  "a private field":
    "const box = new (class { #kept; get() { return (this.#kept ??= load()) } })(); return () => box.get()",
};

for (const [name, body] of Object.entries(MEMOS)) {
  test(`${name} forgets a promise that a Stop has failed, and keeps one that has succeeded`, async () => {
    await k.ok(`var path = "/slow/first", load = () => get(path), memoised = (() => { ${body} })()`);
    await stop('await memoised("key")');
    assert.deepEqual(await stop('path = "/once"; await memoised("key"); await forever()'), ["/once"]);
    await k.gives('await memoised("key")', "'answer'");
    assert.deepEqual(asked, []);
  });
}

const TAKEN_AFTER = {
  "an await": ["await counter.acquire(); await forever(); counter.release()", 0],
  "a busy loop": ["await counter.acquire(); go(); for (;;); counter.release()", 0],
  "a release that has run": ["await counter.acquire(); await null; counter.release(); await forever()", 0],
  "a catch that gives it back": [
    "await counter.acquire(); try { await forever() } catch (error) { counter.release(); throw error } counter.release()",
    0,
  ],
  "a catch around it": [
    "try { await counter.acquire(); await forever(); counter.release() } catch { counter.release() }",
    0,
  ],
  "a caller that gives it back": [
    "await Promise.allSettled([1, 2].map(() => holding(forever).catch(() => counter.release())))",
    0,
  ],
  "an earlier failure": [
    'await holding(() => Promise.reject(new Error("failed"))).catch(() => counter.release()); await holding(forever)',
    0,
  ],
  "a finally that is about something else": [
    "await counter.acquire(); try { await forever() } finally { log.push(1) } counter.release()",
    0,
  ],
  "no release at all": ["await counter.acquire(); await forever()", 1],
};

for (const [name, [code, taken]] of Object.entries(TAKEN_AFTER)) {
  test(`a lock with no finally is given back at most once, with ${name}`, async () => {
    await stop(`var counter = library.counter(); ${code}`);
    await k.gives("[counter.taken, util.types.isProxy(counter.release)]", `[ ${taken}, false ]`);
  });
}

test("a transaction of node:sqlite is rolled back", { skip: !isBuiltin("node:sqlite") }, async () => {
  await k.ok(
    'import { DatabaseSync } from "node:sqlite"; const db = new DatabaseSync(":memory:"); db.exec("create table rows (n)")',
  );
  const cell = await k.interrupted('db.exec("begin; insert into rows values (1)"); go(); await forever()');
  assert.match(cell.stderr, /^Rolled back the transaction/);
  await k.gives('db.prepare("select n from rows").all().length', "0");
});
