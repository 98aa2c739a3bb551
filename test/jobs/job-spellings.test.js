// Jobs that exist before the call that queues them, in the ways that people write that call.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../support/kernel.js";
import { folderWithPackages } from "./world.js";

/** Each gives a function that queues all of `items`. */
const SPELLINGS = {
  "a variable that a loop sets": `const limit = pLimit(2)
    return (items) => { const all = []; for (const item of items) { const one = limit(jobFor(item)); all.push(one) } return all }`,
  "a job after its options": `const limiter = new Bottleneck({ maxConcurrent: 2 })
    return (items) => items.map((item) => limiter.schedule({ weight: 1 }, jobFor(item)))`,
  "a private queue": `const client = new (class { #queue = new PQueue({ concurrency: 2 }); send(job) { return this.#queue.add(job) } })()
    return (items) => items.map(jobFor).map((job) => client.send(job))`,
  "a queue for each host": `const queues = { a: new PQueue({ concurrency: 2 }) }, host = "a"
    return (items) => items.map((item) => queues[host].add(jobFor(item)))`,
  "a queue that a call gives": `const queues = new Map([["a", new PQueue({ concurrency: 2 })]])
    return (items) => [Promise.all(items.map((item) => queues.get("a").add(jobFor(item)))).then(String)]`,
  "a call that has queued thousands before": `const limit = pLimit(2), add = (job) => limit(job)
    await Promise.all(Array.from({ length: 3000 }, () => add(() => 0))); return (items) => items.map((item) => add(jobFor(item)))`,
};

const k = await Kernel.start({ folder: folderWithPackages() });
after(() => k.stop());
await k.ok(`import Bottleneck from "bottleneck"; import pLimit from "p-limit"; import PQueue from "p-queue"
  var begun = 0, join; const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
  const jobFor = (item) => async () => { if (item === "mine") begun++; await wait(20); return item }`);

for (const [name, body] of Object.entries(SPELLINGS)) {
  test(`with ${name}, the stopped cell's jobs are dropped and another's are served`, async () => {
    await k.ok(`var queueAll = await (async () => { ${body} })()
      var theirs = new Promise((resolve) => (join = resolve)).then(() => Promise.all(queueAll([1, 2, 3]))); 0`);
    const cell = await k.interrupted(`const all = Promise.all(queueAll(Array(100).fill("mine")))
      join(); await wait(30); console.log("go"); await all`);
    assert.equal(cell.stderr, "");
    await k.gives("const mark = begun; [String(await theirs), begun - mark]", "[ '1,2,3', 0 ]");
  });
}
