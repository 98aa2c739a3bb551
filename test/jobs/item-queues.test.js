// Queues that take items for one worker function, made in the ways that people write.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../support/kernel.js";
import { folderWithPackages } from "./world.js";

const QUEUES = {
  "a worker that is a member": "return fastq.promise(options.work, 2)",
  "a limit that is worked out": "return fastq.promise(work, Math.min(options.limit, 4))",
  "a worker that a call gives": "return async.queue(async.asyncify(work), options.limit)",
  "no limit": "return async.queue(options.work)",
  "a field with its own method": `return new (class { queue = fastq.promise(this, this.#run, 2)
    #run(item) { return this.work(item) } work = work })().queue`,
  "an object and its method": "return fastq.promise(options, options.work, options.limit)",
  "a queue that is made on first use": "let queue; queue ??= fastq.promise(work, 2); return queue",
  "a queue for each host": `const queues = {}
    for (const host of ["a", "b"]) queues[host] = fastq.promise(options.work, options.limit); return queues.b`,
  "a worker that is made for each host": `const workerFor = (host) => (item) => work(item)
    for (const host of ["a", "b"]) { const queue = fastq.promise(workerFor(host), 2); if (host === "b") return queue }`,
  "a limit that is awaited": "const queue = fastq.promise(options.work, await Promise.resolve(2)); return queue",
  "a default value": "return ((queue = fastq.promise(options.work, 2)) => queue)()",
  "a method of what require gives": 'return require("fastq").promise(work, 2)',
  "a method of what import gives": 'return (await import("fastq")).default.promise(options.work, 2)',
  "the function that require gives": `const serve = (item, done) => void work(item).then((answer) => done(null, answer), done)
    const queue = require("fastq")(serve, 2)
    return { push: (item) => new Promise((resolve) => queue.push(item, (_, answer) => resolve(answer))) }`,
};

const k = await Kernel.start({ folder: folderWithPackages() });
after(() => k.stop());
await k.ok(`import async from "async"; import fastq from "fastq"
  var begun = 0, join; const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
  const work = async (item) => { if (item === "mine") begun++; await wait(20); return item }
  const options = { work, limit: 2 }`);

for (const [name, body] of Object.entries(QUEUES)) {
  test(`with ${name}, the stopped cell's items are dropped and another's are served`, async () => {
    await k.ok(`var queue = await (async () => { ${body} })()
      var theirs = new Promise((resolve) => (join = resolve)).then(() => Promise.all([1, 2, 3].map((item) => queue.push(item)))); 0`);
    const cell = await k.interrupted(`const all = Promise.all(Array.from({ length: 500 }, () => queue.push("mine")))
      join(); await wait(30); console.log("go"); await all`);
    assert.equal(cell.stderr, "");
    await k.gives("const mark = begun; [await theirs, await queue.push(4), begun - mark]", "[ [ 1, 2, 3 ], 4, 0 ]");
  });
}

test("the arguments that make a queue are worked out once, in their order", async () => {
  await k.gives(
    `const read = [], settings = { get work() { read.push("work"); return work }, get limit() { read.push("limit"); return 3 } }
    const made = fastq.promise(settings, settings.work, settings.limit); [read, made.concurrency]`,
    "[ [ 'work', 'limit' ], 3 ]",
  );
});
