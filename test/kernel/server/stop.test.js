// What a Stop leaves behind. `interrupt.test.js` has the ways in which a cell can be stuck, and `test/jobs` real packages.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { freePorts, isAlive, until } from "../../support/machine.js";
import { PRELUDE } from "../../support/stuck-cells.js";

const LIBRARY = `
exports.transaction = (body) => { exports.isOpen = true; try { body() } finally { exports.isOpen = false } }
exports.spin = () => { for (;;); }
exports.pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
exports.work = (ms) => { for (const end = Date.now() + ms; Date.now() < end; ); }
exports.lock = () => { let isHeld = false; const waiters = []; return {
  acquire: () => new Promise((grant) => (isHeld ? waiters.push(grant) : ((isHeld = true), grant()))),
  release() { const next = waiters.shift(); next ? next() : (isHeld = false) },
  get isHeld() { return isHeld } } }
exports.queue = (ms = 0) => { const jobs = []; let isBusy = false
  const next = async () => { if (isBusy || !jobs.length) return; isBusy = true; const [job, resolve, reject] = jobs.shift()
    for (const end = performance.now() + ms; performance.now() < end; );
    try { resolve(await job()) } catch (error) { reject(error) } finally { isBusy = false; next() } }
  return (job) => new Promise((resolve, reject) => { jobs.push([job, resolve, reject]); next() }) }
exports.workers = (work) => { const add = exports.queue(); return { push: (item) => add(() => work(item)) } }
exports.callbackQueue = (work) => { const add = exports.queue()
  return (item, done) => void add(() => new Promise((free) => work(item, (error) => { free(); done(error) }))) }
exports.throttle = (fn, ms) => { let at = 0; return () => { at = Math.max(at + ms, Date.now()); setTimeout(() => fn(), at - Date.now()) } }
exports.debounce = (fn, ms) => { let timer; return () => { timer ??= setTimeout(() => { timer = undefined; fn() }, ms) } }
exports.every = (ms, fn) => { const again = () => setTimeout(() => { try { fn() } catch (error) { console.error(error.message) } again() }, ms); again() }
exports.bus = () => ({ listeners: new Set(), async subscribe(fn) { await 0; this.listeners.add(fn) }, unsubscribe(fn) { this.listeners.delete(fn) } })
exports.cancelled = []
exports.order = (name) => { let fail; const promise = new Promise((_, reject) => (fail = reject))
  return Object.assign(promise, { cancel() { exports.cancelled.push(String(name)); fail(new Error("called off")) } }) }
exports.fails = () => new Promise((_, reject) => require("child_process").spawn(process.execPath, ["-e", "setInterval(() => {}, 1e3)"]).on("exit", () => reject(new Error("killed"))))`;
const LOOPS = (exporting) => `${exporting("spin")} (log) { try { for (;;); } finally { log("spun") } }
${exporting("wait", "async ")} (log) { try { await(new Promise(() => {})) } finally { log("waited") } }`;
const asModule = LOOPS((name, async = "") => `export ${async}function ${name}`);
const k = await Kernel.start({
  files: {
    "node_modules/library/index.js": LIBRARY,
    "own.ts": asModule,
    "own.mjs": asModule,
    "own.cjs": LOOPS((name, async = "") => `exports.${name} = ${async}function`),
    "terse.cjs": `const call = (fn) => ({ to: (other) => other(fn()) })
      const box = { take: (fn) => fn }, one = () => 1
      box.take(one)
      outer: for (var i = 0; i < 3; i++) for (;;) continue outer
      do i++; while (i < 5)
      exports.all = async function () { "use strict"
        try { return(await(call(one).to((n) => n + i))) } finally { i = 0 } }
      exports.fail = () => { for (;;) null.x }`,
  },
});
after(() => k.stop());
await k.ok(`${PRELUDE}; import library from "library"; import http from "node:http"; import { once } from "node:events"
  var count = 0; const wait = (ms) => new Promise((resolve) => setTimeout(() => resolve(), ms))`);

const assertStill = () => k.gives("await sleep(60); const mark = count; await sleep(80); count - mark", "0");
const assertGoing = () => k.ok("for (const mark = count; count < mark + 2; ) await sleep(2)");

/** Interrupts a cell that needs no force. */
async function gently(code, options) {
  const cell = await k.interrupted(code, options);
  assert.doesNotMatch(cell.traceback, /by force|cut short/, code);
  assert.equal(cell.stderr, "");
  return cell;
}

const BUSY = [
  "for (;;);",
  "const dive = (n) => (n ? dive(n - 1) + dive(n - 1) : 1); dive(99)",
  "for (;;) try { for (;;); } catch {}",
];

test("busy code gets an ordinary exception, on every kind of thread", async () => {
  for (const busy of BUSY) {
    const body = `go(); try { ${busy} } finally { for (const word of ["cleaned"]) console.log(word) }`;
    for (const code of [body, `await caller.toThread(() => { ${body} })`, `// thread name=kept\n${body}`])
      assert.equal((await gently(code)).stdout, "go\ncleaned\n", code);
    assert.equal((await k.fails(`// timeout=0.1\n${body}`, /^TimeoutError/)).stdout, "go\ncleaned\n");
  }
});

test("a named thread keeps its variables when its busy code is cancelled", async () => {
  await k.ok("// thread name=state\nconst precious = 5");
  await gently("// thread name=state\ngo(); await new Promise(() => setTimeout(() => { for (;;); }))");
  await k.gives("// thread name=state\nprecious", "5");
});

test("a loop that swallows the cancellation of its Pending ends", async () => {
  await k.ok(
    "const job = caller.callSoon(async () => { for (;;) try { await sleep(1); count++ } catch {} }); await sleep(10); await job.cancelWait()",
  );
  await assertStill();
});

test("a library's finally runs, also around calls that take a while, and other work keeps its promise jobs", async () => {
  await gently("library.transaction(() => { go(); for (;;) library.work(60) })");
  await k.ok("var open, heard = false; void new Promise((resolve) => (open = resolve)).then(() => (heard = true))");
  await gently("open(); go(); for (;;);");
  await k.gives("[library.isOpen, heard]", "[ false, true ]");
});

test("what busy code begins just before it is stopped is not taken for clean-up", async () => {
  await k.ok("const line = library.queue()");
  for (const begin of ["line(() => library.pause(1).then(() => count++))", "setInterval(() => count++, 70)"]) {
    await gently(`const submit = () => { library.work(1); return ${begin} }; go(); Array(1e5).fill().map(submit)`);
    await k.gives("const before = count; await sleep(140); count - before", "0");
  }
});

test("a finally block that is under way at the Stop is let finish", async () => {
  await k.ok(`const busy = () => { go(); for (const end = Date.now() + 150; Date.now() < end; ); }
    async function slow() { go(); await fs.promises.stat("."); await library.pause(200) }`);
  for (const cleanUp of ["busy()", "await null; busy()", "await slow()"]) {
    const cell = await gently(`for (;;) try {} finally { ${cleanUp}; console.log("finished") }`);
    assert.match(cell.stdout, /^(go\nfinished\n)+$/, cleanUp);
  }
});

test("force is said to have skipped the clean-up", async () => {
  for (const mode of ["", "// thread\n"]) {
    const cell = await k.interrupted(
      `${mode}const { spin } = library; try { go(); spin() } finally { console.log("cleaned") }`,
    );
    assert.equal(cell.stdout, "go\n");
    assert.match(cell.traceback, /by force. Its clean-up was skipped/);
    assert.equal(/thread was replaced/.test(cell.traceback), mode !== "");
  }
});

test("a busy clean-up gets its time, on a thread too", async () => {
  for (const mode of ["", "// thread\n"]) {
    const cell = await gently(
      `${mode}try { go(); for (;;); } finally { for (const end = Date.now() + 800; Date.now() < end; ); console.log("cleaned") }`,
    );
    assert.equal(cell.stdout, "go\ncleaned\n");
  }
});

test("a cell in a native call says what is happening, and then cleans up", async () => {
  const call = 'require("crypto").pbkdf2Sync("a", "b", rounds, 64, "sha512")';
  await k.ok(
    `var rounds = 2e5; const began = Date.now(); ${call}; rounds = Math.ceil(rounds * 2000 / (Date.now() - began))`,
  );
  const cell = await k.interrupted(`try { for (;;) go(), ${call} } finally { console.log("cleaned") }`);
  assert.match(cell.stderr, /^Stopping: the cell is inside a native call.*restart the kernel\.\n$/);
  assert.equal(cell.stdout, "go\ncleaned\n");
});

test("own files are stopped like cells, whether imported or required", async () => {
  for (const own of [
    'await import("./own.ts")',
    'await import("./own.mjs")',
    '(await import("./own.cjs")).default',
    'require("./own.ts")',
  ]) {
    await k.ok(`var own = ${own}`);
    const spun = await gently("go(); own.spin(console.log)");
    assert.equal(spun.stdout, "go\nspun\n", own);
    assert.match(spun.traceback, /own\.\w+:1:\d+\)\n +1 \| export/);
    assert.equal((await gently("go(); await own.wait(console.log)")).stdout, "go\nwaited\n", own);
  }
});

test("a file of JavaScript means what it did, and its errors point at the right column", async () => {
  await k.gives('await require("./terse.cjs").all()', "6");
  await k.fails('require("./terse.cjs").fail()', /terse\.cjs:8:44\)/);
});

test("a function's text has nothing of the kernel's in it", async () => {
  const text = "async (add) => {\n\tfor (const job of [1]) await add(() => job);\n}";
  await k.gives(`String(${text}) === ${JSON.stringify(text)}`, "true");
  await k.gives('String(require("./terse.cjs").fail)', "'() => { for (;;) null.x }'");
  await k.gives("await caller.toThread(() => String((n: number) => n + 1))", "'(n        ) => n + 1'");
  await k.gives("const show = async (fn) => String(fn); await show((n) => n)", "'(n) => n'");
  await k.gives("String(Function.prototype.toString)", "'function toString() { [native code] }'");
});

test("a lock is free afterwards, however it was taken", async () => {
  await k.ok(
    `const lock = library.lock(), take = () => lock.acquire().then(() => ({ [Symbol.dispose]: lock.release, free: lock.release }))`,
  );
  for (const use of [
    "await lock.acquire(); try { await forever() } finally { lock.release() }",
    "const { free } = await take(); try { await forever() } finally { await sleep(1); free() }",
    "let held; try { held = await take(); await forever() } finally { held?.free() }",
    "if (lock) await lock.acquire(); try { await forever() } finally { const value = lock; value.release() }",
    "const { free = await 0 } = await take(); try { await forever() } finally { lock.release(); { const free = 1 } }",
    "await lock.acquire(); const began = Date.now(); try { await forever() } finally { began.toFixed(); lock.release() }",
    "const { free } = await take(); library.work(0); try { await forever() } finally { free() }",
    "const held = await take(); await null; try { await forever() } finally { held.free() }",
    "let got = false; try { await lock.acquire(); got = true; await forever() } finally { if (got) lock.release() }",
    "const hold = async () => { await lock.acquire(); return () => lock.release() }; const done = await hold(); try { await forever() } finally { done() }",
    "using held = await take(); await forever()",
    "await lock.acquire().then(() => wait(1e6)).finally(lock.release)",
  ]) {
    const cell =
      await gently(`const all = Promise.all([1, 2, 3].map(async () => { try { ${use} } finally { console.log("left") } }))
      await sleep(1); go(); await all`);
    assert.equal(cell.stdout, `go\n${"left\n".repeat(3)}`, use);
    await k.gives("await lock.acquire(); lock.release(); lock.isHeld", "false");
  }
});

test("a lock that comes late is given back without undoing what was never done", async () => {
  await k.ok("var turn = library.lock(), active = 0, inFlight = [0], saved = []");
  await gently(`const all = Promise.all([1, 2, 3].map(async (id) => { await turn.acquire()
    try { active++; inFlight.push(id); await forever() } finally { active--; inFlight.pop(); turn.release() } }))
    await sleep(1); go(); await all`);
  await k.gives("await turn.acquire(); [active, inFlight]", "[ 0, [ 0 ] ]");
  await k.ok("var rows = new Promise((resolve) => (open = resolve))");
  await gently(`go(); const got = await rows; library.work(0)
    try {} finally { got.forEach((row) => saved.push(row)); saved.push(got.at(0)); library.work(saved.push(2)) }`);
  await k.gives("open([1]); await sleep(20); saved", "[]");
});

test("a chain of promises begins no more work, and serves the next cell", async () => {
  await k.ok(`var tail = Promise.resolve(); const step = async () => { await wait(5); count++ }
    const chained = { inline: () => tail.then(async () => { await wait(5); count++ }), named: () => tail.then(() => step()) }
    const enqueue = (how) => { const job = chained[how](); tail = job.catch(() => {}); return job }`);
  for (const how of ["inline", "named"]) {
    await gently(`const all = Promise.all(Array(1000).fill("${how}").map(enqueue)); await sleep(12); go()
      try { await all } finally { count = -1; await enqueue("${how}") }`);
    await k.gives(`await enqueue("${how}"); count`, "1");
  }
});

test("a chain whose links catch their jobs' errors stays whole", async () => {
  await k.ok(`var last = Promise.resolve(); const serially = (job) => new Promise((resolve, reject) => {
    last = last.then(async () => { try { await wait(1); resolve(await job()) } catch (error) { reject(error) } }) })`);
  await gently(`count = 0; const all = Promise.all([1, 2, 3].map(() => serially(() => wait(1e6)))); await sleep(5); go()
    try { await all } finally { await serially(() => count++) }`);
  await k.gives("await serially(() => count)", "1");
});

test("a chain that the Stop has left rejected serves the next cell, unless that needs its value", async () => {
  for (const ending of [
    "job",
    "job.catch(() => {}).then(() => wait(5))",
    "job.finally(() => wait(5)).catch(() => wait(5))",
  ]) {
    await k.ok(
      `var end = Promise.resolve(); const inTurn = (fn) => { const job = end.then(fn); end = ${ending}; return job }`,
    );
    await gently(
      `const all = Promise.all([1, 2, 3].map(() => inTurn(() => wait(1e6)))); await sleep(5); go(); await all`,
    );
    const next = await k.ok("await sleep(20); await inTurn(() => 1)");
    assert.deepEqual([next.value, next.stderr], ["1", ""], ending);
  }
  await gently("var sum = wait(1e6); go(); await sum");
  await k.fails("sum = sum.then((value) => value + 1); await sum", /Interrupted/);
});

test("a lock is given back by the method finally, and no work is begun with it", async () => {
  await k.ok(
    `var begun = 0; const plain = () => { begun++; return wait(1e6) }, guarded = async () => { begun++; await wait(1e6) }`,
  );
  for (const job of [
    "held.acquire().then(() => plain().finally(() => held.release()))",
    "held.acquire().then(() => { return guarded().then(() => 1).finally(() => held.release()) })",
    "held.acquire().then(guarded).finally(() => held.release())",
  ]) {
    await gently(`begun = 0; var held = library.lock(); const all = Promise.all([1, 2, 3].map(() => ${job}))
      await sleep(5); go(); await all`);
    await k.gives("await sleep(20); [begun, held.isHeld]", "[ 1, false ]");
  }
});

test("a promise with a cancel method is cancelled with the cell that got it first", async () => {
  await k.ok("var earlier = library.order`earlier`; const remembered = () => earlier");
  await gently(`const tagged = library.order\`tagged\`, direct = (async () => { await library.order("awaited") })(); go()
    await Promise.all([remembered(), library.order("listed"), Promise.all(["mapped"].map((name) => library.order(name)))])`);
  await k.gives("library.cancelled.sort()", "[ 'awaited', 'listed', 'mapped', 'tagged' ]");
});

test("a long queue is not ended by force while it refuses the stopped cell's jobs", async () => {
  await k.ok("var slowQueue = library.queue(0.2); async function named() { await wait(1e6) }");
  for (const job of ["slowQueue(() => wait(1e6))", "slowQueue(named)"]) {
    const cell = await k.interrupted(
      `const all = Promise.all(Array.from({ length: 5000 }, () => ${job})); go(); await all`,
    );
    await k.gives("await slowQueue(() => 1)", "1");
    assert.doesNotMatch(cell.traceback + cell.stderr, /by force/);
  }
});

test("a hand-made lock keeps its count", async () => {
  const waiter = "new Promise((grant) => waiters.push(grant))";
  const handOn = "const next = waiters.shift(); next ? next() : free++";
  for (const [acquire, release] of [
    [`if (free > 0) free--; else await ${waiter}`, handOn],
    [`if (free > 0) free--; else return ${waiter}`, handOn],
    [`while (free === 0) await ${waiter}; free--`, "free++; waiters.shift()?.()"],
  ]) {
    await k.ok(`var free = 2, waiters = []; async function acquire() { ${acquire} } function release() { ${release} }`);
    await gently(`const all = Promise.all([1, 2, 3, 4, 5].map(async () => { await acquire(); try { await forever() } finally { release() } }))
      await sleep(1); go(); await all`);
    await k.gives("[free, waiters]", "[ 2, [] ]");
  }
});

test("a hand-made limiter that only expects rejections works on", async () => {
  await k.ok(`var line = [], isBusy = false; const next = () => { if (isBusy || !line.length) return; isBusy = true
      const [job, resolve, reject] = line.shift(); job().then(resolve, reject).finally(() => { isBusy = false; next() }) }
    const limit = (job) => new Promise((resolve, reject) => { line.push([job, resolve, reject]); next() })`);
  for (const jobs of [
    "[1, 2, 3].map(() => limit(() => wait(1e6)))",
    "[1, 2, 3].map(() => () => wait(1e6)).map((job) => limit(job))",
  ]) {
    await gently(`const all = Promise.all(${jobs}); go(); await all`);
    await k.gives("await limit(async () => 1)", "1");
  }
});

test("a queue whose worker calls back from a timer hears of the Stop", async () => {
  for (const timer of ["setTimeout(done, ms)", "setTimeout(() => done(null, count++), ms)"]) {
    await k.ok(`var push = library.callbackQueue((ms, done) => ${timer}), outcomes = []`);
    await gently("for (const ms of [1e6, 1e6]) push(ms, (error) => outcomes.push(error.name)); go(); await forever()");
    await k.gives("while (outcomes.length < 2) await sleep(1); outcomes", "[ 'Interrupted', 'Interrupted' ]");
    await k.gives("await new Promise((done) => push(1, (error) => done(!error)))", "true");
  }
});

test("a cell that fails by another's Stop says so", async () => {
  await gently("var lost = wait(1e6); go(); await lost");
  assert.match((await k.fails("await lost", /^Interrupted/)).traceback, /This cell was not stopped/);
});

test("a queue runs another cell's jobs, and not the stopped cell's, however they are spelled", async () => {
  await k.ok(
    "const add = library.queue(), job = () => wait(1).then(() => count++), jobs = [job], make = () => () => job()",
  );
  for (const spelling of [
    "() => job()",
    "async function () { await job() }",
    "job",
    "jobs[0]",
    "make()",
    "job.bind(null)",
  ]) {
    await k.ok(`count = 0; void add(() => new Promise((resolve) => (open = resolve)))`);
    await k.ok(
      `var theirs, join; void new Promise((resolve) => (join = resolve)).then(() => { theirs = add(${spelling}) })`,
    );
    await gently(`add(${spelling}); join(); await sleep(1); go(); await add(${spelling})`);
    await k.gives("open(); await theirs; await add(() => count)", "1");
  }
});

test("a listener is still found by its name", async () => {
  await k.gives(
    `const bus = library.bus(), listeners = [() => 1, () => 2, () => 3]
    await Promise.all(listeners.map((listener) => bus.subscribe(listener)))
    const before = bus.listeners.size; for (const listener of listeners) bus.unsubscribe(listener)
    const same = async (fn) => fn; [before, bus.listeners.size, await same(go) === go]`,
    "[ 3, 0, true ]",
  );
  await k.gives(
    `const sorter = { async by(compare) { compare(); await 0; return compare } }
    await sorter.by(() => 0); const found = await Promise.all([1, 2].map(() => sorter.by(go)))
    await bus.subscribe(function once() { bus.unsubscribe(once) }); for (const listener of bus.listeners) listener();
    [found.every((each) => each === go), bus.listeners.size]`,
    "[ true, 0 ]",
  );
});

test("a class that is given to a busy object stays itself", async () => {
  await k.ok("class User {} const database = { find: (kind, ms) => wait(ms).then(() => kind === User) }");
  await k.ok("void database.find(User, 500)");
  await k.gives("await database.find(User, 1)", "true");
});

test("a queue of items for one worker drops the stopped cell's, and works on", async () => {
  await k.ok(
    "async function work() { await wait(5); count++ } const workers = library.workers(async () => { await work() })",
  );
  await gently(
    "const all = Promise.all(Array.from({ length: 500 }, (_, n) => workers.push(n))); await sleep(1); go(); await all",
  );
  await assertStill();
  await k.gives("count = 0; await workers.push(0); count", "1");
});

test("a chain that asks again after every refusal comes to an end", async () => {
  for (const pause of ["wait(5)", "sleep(5)"]) {
    await k.interrupted(
      `const again = () => { count++; ${pause}.catch(() => {}).then(again) }; again(); go(); await forever()`,
    );
    await k.ok("await sleep(2100)");
    await assertStill();
  }
});

test("a clean-up that is cut short still frees the queue that it ran in", async () => {
  await k.ok("const line = library.queue()");
  const cell = await k.started(
    'await line(async () => { try { go(); await forever() } finally { console.log("cleaning"); await forever() } })',
  );
  await k.interrupt();
  await k.until(() => cell.stdout.includes("cleaning"));
  await k.interrupt();
  assert.match((await k.finish(cell)).traceback, /cut short/);
  await k.gives("await line(() => 1)", "1");
});

test("a library's timer serves a later cell, but calls the stopped one no more", async () => {
  await k.ok("var saved = 0; const save = library.debounce(() => saved++, 150)");
  const cell = await gently(`library.every(5, () => count++); save()
    const throttled = library.throttle(() => count++, 10); for (let i = 0; i < 100; i++) throttled()
    go(); await forever()`);
  await k.ok("save(); while (saved === 0) await sleep(5)");
  await assertStill();
  assert.equal(cell.stderr, "");
});

test("the reply does not wait for a clean-up's timer, which fires all the same", async () => {
  const cell = await gently(
    'try { go(); await forever() } finally { setTimeout(() => {}, 1e6); setTimeout(() => console.log("late"), 50) }',
  );
  await k.until(() => cell.stdout.includes("late"));
});

test("a stopped cell's rejections print nothing", async () => {
  const cell = await gently("library.fails(); wait(1e6).then(() => {}); go(); await forever()");
  await k.ok("await sleep(300)");
  assert.equal(cell.stderr, "");
});

test("requests end with an AbortError, their connection's pool lives on, and a clean-up may make more", async () => {
  await k.ok(`var errors = [], paths = []; const server = http.createServer(({ url }, response) => { paths.push(url); url === "/slow" || response.end() })
    await once(server.listen(0, "127.0.0.1"), "listening"); const U = "http://127.0.0.1:" + server.address().port, note = (error) => errors.push(error.name)`);
  await gently(`await fetch(U); fetch(U + "/slow").catch(note); http.get(U + "/slow").on("error", note)
    while (paths.length < 3) await sleep(1)
    try { go(); await forever() } finally { await fetch(U + "/bye") }`);
  await k.gives("await fetch(U); [errors, paths.slice(3)]", "[ [ 'AbortError', 'AbortError' ], [ '/bye', '/' ] ]");
});

test("%callers lists what cells left going, and %cancel ends it", async (t) => {
  const kernel = await kernelFor(t);
  const [port] = await freePorts(1);
  const listen = `require("http").createServer().listen(${port}, "127.0.0.1")`;
  await kernel.ok(
    `${PRELUDE}; var a = 0, b = 0, c = 0; setInterval(() => a++, 5); setInterval(() => a++, 5); void ${listen}`,
  );
  const child = await kernel.ok(
    'setInterval(() => b++, 7); cp.spawn(process.execPath, ["-e", "setInterval(() => {}, 1e3)"]).pid',
  );
  await kernel.ok("void (async () => { for (;;) await sleep(5), c++ })()");
  const { stdout } = await kernel.ok("%callers");
  const [, first] =
    new RegExp(
      `#(\\d+) Cell \\[1\\]: 2 × timer every 5 ms, server on port ${port}\n.* Cell \\[2\\]: timer every 7 ms, process \\d+ \\(node`,
    ).exec(stdout) ?? assert.fail(stdout);
  assert.equal((await kernel.ok(`%cancel ${first}`)).stdout, "Cancelled what 1 cell had left going\n");
  await kernel.gives(`${listen}; a = b = 0; while (b < 3) await sleep(5); a`, "0");
  await kernel.ok("%cancel all");
  await kernel.gives("b = c = 0; await sleep(50); b + c", "0");
  await until(() => !isAlive(Number(child.value)));
  assert.doesNotMatch((await kernel.ok("%callers")).stdout, /Left going/);
});

test("replace stops what the cell's earlier runs left, by its id, its name or its text", async () => {
  for (const [mode, options] of [["replace", { cellId: "poll" }], ["replace=poll"], ["replace"]]) {
    const code = `// ${mode}\nvar runs = (runs ?? 0) + 1; { const run = runs; setInterval(() => (beats[run] = true), 2) } 0`;
    await k.ok("var beats = {}, runs = 0; const other = setInterval(() => count++, 2)");
    for (const _ of [1, 2, 3]) await k.ok(code, options);
    await k.gives("beats = {}; await sleep(40); beats", "{ '3': true }");
    await assertGoing();
    await k.ok("clearInterval(other); runs = 9");
    await k.ok(code, options);
    await k.gives("beats = {}; await sleep(40); beats", "{ '10': true }");
    await k.ok("%cancel all");
  }
  const first = await k.started("// task replace=waiter\ngo(); await forever()");
  await k.ok("// replace=waiter\n0");
  assert.equal((await k.finish(first)).reply.evalue, "The cell was run again");
  await k.fails("// replace=\n0", /needs a name/);
});

test("what a cell left going on a named thread is listed, replaced and cancelled too", async () => {
  await k.ok("// thread name=far\nvar seen = {}");
  const beating =
    "// thread name=far\nfor (const key in seen) delete seen[key]; await sleep(40); Object.keys(seen).join()";
  for (const run of [1, 2])
    await k.ok(`// thread name=far replace=far\nvoid setInterval(() => (seen[${run}] = true), 2)`);
  await k.gives(beating, "'2'");
  const [, number] = /#(\d+) Cell \[\d+\]: timer every 2 ms \(main\/far\)/.exec((await k.ok("%callers")).stdout);
  await k.ok(`%cancel ${number}`);
  await k.gives(beating, "''");
});

test("a cell takes over the port of its own earlier run, and of no other", async () => {
  const [port] = await freePorts(1);
  const serve = (text) =>
    `await once(http.createServer((_, response) => response.end("${text}")).listen(${port}, "127.0.0.1"), "listening"); 0`;
  const served = `await (await fetch("http://127.0.0.1:${port}", { headers: { connection: "close" } })).text()`;
  await k.ok(serve("old"), { cellId: "server" });
  await k.gives(served, "'old'");
  const again = await k.ok(serve("new"), { cellId: "server" });
  assert.equal(again.stderr, `Closed the server on port ${port} that an earlier run of this cell had left.\n`);
  assert.match((await k.fails(serve("other"), /EADDRINUSE/, { cellId: "other" })).stderr, /%cancel closes it/);
  await k.gives(served, "'new'");
  // Also with a connection that the client has kept.
  for (const text of "abcd")
    await k.gives(`${serve(text)}; await (await fetch("http://127.0.0.1:${port}")).text()`, `'${text}'`, {
      cellId: "server",
    });
  // And with Run All, if nothing waits for the server.
  for (const text of "efghijkl") {
    k.submit(`http.createServer((_, response) => response.end("${text}")).listen(${port}, "127.0.0.1"); 0`, {
      cellId: "server",
    });
    await k.gives(`await (await fetch("http://127.0.0.1:${port}")).text()`, `'${text}'`);
  }
});

test("deleting a subshell cancels what its cells left going", async () => {
  const header = { subshell_id: (await k.ask("create_subshell_request", {}, "control")).subshell_id };
  await k.ok("setInterval(() => count++, 2); const left = caller.callSoon(forever)", { header });
  await assertGoing();
  await k.ask("delete_subshell_request", header, "control");
  await assertStill();
  await k.gives("left.cancelled", "true");
});

test("a cell that is about to fill the heap is stopped, and the variables live on", async (t) => {
  const kernel = await kernelFor(t, { env: { NODE_OPTIONS: "--max-old-space-size=300" } });
  const full = /^HeapLimitError: .*300 MB.*--max-old-space-size=600/;
  await kernel.ok("const kept = 11");
  await kernel.fails("{ const pile = []; for (;;) pile.push(Array(100).fill({})) }", full);
  await kernel.fails(
    "const pile = new Map(); for (;;) { await new Promise(setImmediate); pile.set(pile.size, Array(2e4).fill(1)) }",
    full,
  );
  await kernel.gives("pile.clear(); kept", "11");
  // Garbage alone does not fill it.
  await kernel.ok(
    "const held = Array.from({ length: 150 }, () => Array(13e4).fill(1)); for (let i = 0; i < 900; i++) held[i % 150] = Array(13e4).fill(i)",
  );
});
