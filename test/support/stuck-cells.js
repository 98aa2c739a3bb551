export const PRELUDE = `import { caller, checkpoint, sleep, input } from "async-node-kernel"
import cp from "node:child_process"; import fs from "node:fs"
var kept = 8, spins = 0
const go = () => console.log("go"), forever = () => new Promise(() => {})`;

/** Cells that never end by themselves. Each prints "go" as it gets stuck. */
export const STUCK_CELLS = {
  "a busy loop": "go(); for (;;) spins++",
  "a loop after an await": "await sleep(1); go(); for (;;);",
  "a loop in a function after an await": "await (async () => { await fs.promises.stat('.'); go(); for (;;); })()",
  "a loop in a timer": "await new Promise(() => setTimeout(() => { go(); for (;;); }))",
  "a loop in an immediate": "await new Promise(() => setImmediate(() => { go(); for (;;); }))",
  "a loop in a tick": "await new Promise(() => process.nextTick(() => { go(); for (;;); }))",
  "a loop in an I/O callback": "await new Promise(() => fs.stat('.', () => { go(); for (;;); }))",
  "a loop in a Pending": "await caller.callSoon(() => { go(); for (;;); })",
  "a loop in a group":
    "await caller.createPendingGroup().run(async () => { caller.callSoon(() => sleep(1e6)); await sleep(1); go(); for (;;); })",
  "a loop in a getter of the result": "({ get [Symbol.for('Jupyter.display')]() { go(); for (;;); } })",
  "a loop that catches": "go(); for (;;) try { for (;;); } catch {} finally {}",
  "a loop that prints": "go(); for (let i = 0; ; i++) if (i % 100 === 0) console.log(i)",
  "a loop that displays": "go(); for (let i = 0; ; i++) if (i % 1e6 === 0) display.html(`<b>${i}</b>`)",
  "a loop that sets timers": "go(); for (;;) clearTimeout(setTimeout(() => {}, 5))",
  "a loop that schedules": "go(); for (;;) caller.callLater(1e6, () => {}).cancel()",
  "a loop that makes promises": "go(); for (;;) Promise.resolve()",
  "a loop that calls an async function": "go(); for (const f = async () => {}; ; ) f()",
  "a loop around a slow built-in": "const cells = new Float64Array(2e7); go(); while (cells.fill(1));",
  "a loop that V8 unrolls":
    "(() => { for (let i = 0; i < 3e6; i++) Array(50).fill(1) })(); go(); for (;;) Array(100).fill(1)",
  "a regular expression": "go(); /(a+)+$/.test('a'.repeat(60) + 'b')",
  "a regular expression with an error due behind it":
    "await new Promise(() => fs.stat('.', () => { process.nextTick(() => { throw new Error('left') }); go(); /(a+)+$/.test('a'.repeat(60) + 'b') }))",
  "Atomics.wait": "go(); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)",
  "a microtask loop": "go(); for (;;) await null",
  "a chain of promise jobs": "go(); await new Promise(() => (function again() { Promise.resolve().then(again) })())",
  "a chain of ticks": "go(); await new Promise(() => (function again() { process.nextTick(again) })())",
  "an await": "go(); await forever()",
  "an awaited call": "go(); forever()",
  "a returned promise": "go(); await (async () => forever())()",
  "a for await": "go(); for await (const _ of require('node:events').on(process, 'never'));",
  "a for await over promises": "go(); for await (const _ of [1, forever()]);",
  "a generator that yields a promise":
    "async function* waits() { yield 1; yield forever() } go(); for await (const _ of waits());",
  "a generator that returns a promise":
    "async function* waits() { return forever() } go(); for await (const _ of waits());",
  "a generator that delegates":
    "async function* waits() { yield* require('node:events').on(process, 'never') } go(); for await (const _ of waits());",
  "a generator that never waits":
    "async function* counts() { for (;;) yield 1 } go(); for await (const _ of counts());",
  "a generator over another":
    "async function* inner() { await forever() } async function* outer() { for await (const x of inner()) yield x } go(); for await (const _ of outer());",
  "a generator that another has begun":
    "async function* waits() { await forever() } const begun = waits(); const again = () => begun; begun.next().catch(() => {}); go(); for await (const _ of again());",
  "a Pending that waits for a timer": "go(); await caller.callSoon(() => new Promise((r) => setTimeout(r, 1e6)))",
  "a prompt": "go(); prompt('never answered')",
  "an input": "go(); await input('never answered')",
  "a blocking child process": "go(); cp.execFileSync(process.execPath, ['-e', 'setInterval(() => {}, 1e3)'])",
  "a busy thread": "await caller.toThread(() => { go(); for (;;); })",
  "a thread that prints":
    "await caller.toThread(() => { go(); for (let i = 0; ; i++) if (i % 1e5 === 0) (i % 2e5 ? console.log : display)(i) })",
  "a thread that waits": "await caller.get({ name: 'waiter' }).callSoon(async () => { go(); await forever() })",
  waitSync: "caller.toThread(() => { go(); for (;;) checkpoint() }).waitSync()",
  "a thread cell": "// thread\ngo(); for (;;);",
  "a task cell": "// task\ngo(); await forever()",
  "a magic": "%timeit go(); for (;;);",
};
