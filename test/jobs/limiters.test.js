// Rate limiters, each with far more stopped jobs than it could let through in the time that a test has.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../support/kernel.js";
import { folderWithPackages } from "./world.js";

/** Each lets two calls through in 50 ms, and gives the way to make one. */
const LIMITERS = {
  "p-throttle": "return pThrottle({ limit: 2, interval: 50 })(async (item) => work(item))",
  "p-throttle that is strict": "return pThrottle({ limit: 2, interval: 50, strict: true })(work)",
  "async-sema":
    "const turn = RateLimit(2, { timeUnit: 50 }); return async (item) => { await turn(); return work(item) }",
  limiter: `const api = { bucket: new RateLimiter({ tokensPerInterval: 2, interval: 50 }) }, cost = 1
    return async (item) => { await api.bucket.removeTokens(cost); return work(item) }`,
  "throttled-queue":
    "const limit = throttledQueue({ maxPerInterval: 2, interval: 50 }); return (item) => limit(() => work(item))",
  "p-queue that is strict":
    "const queue = new PQueue({ intervalCap: 2, interval: 50, strict: true }); return (item) => queue.add(async () => work(item))",
};

const k = await Kernel.start({ folder: folderWithPackages() });
after(() => k.stop());
await k.ok(`import pThrottle from "p-throttle"; import { RateLimit } from "async-sema"; import { RateLimiter } from "limiter"
  import { throttledQueue } from "throttled-queue"; import PQueue from "p-queue"; import delay from "delay"
  var done = []; const range = (n) => Array.from({ length: n }, (_, i) => i), go = () => console.log("go")
  const work = (item) => { if (item === "bad") throw new Error("bad item"); done.push(item); return item }
  const timed = async (start) => { const began = performance.now(); await start(); return performance.now() - began }`);

for (const [name, body] of Object.entries(LIMITERS)) {
  test(`${name} gives the stopped jobs' turns to the next run, at its own rate`, async () => {
    await k.ok(`var call = (() => { ${body} })()`);
    for (const _ of ["first", "second"]) {
      const cell = await k.interrupted('const all = Promise.all(range(4000).map(() => call("old"))); go(); await all');
      assert.equal(cell.stderr, "");
    }
    await k.ok("await delay(100); done = []");
    const run = await k.ok(
      "var results, ms = await timed(async () => (results = await Promise.all(range(12).map((n) => call(n)))))",
    );
    assert.equal(run.stderr, "");
    await k.gives(
      "[results.join(), done.sort((a, b) => a - b).join()].map((each) => each === range(12).join())",
      "[ true, true ]",
    );
    // A late timer may leave two turns close together.
    assert.ok(Number((await k.ok("ms")).value) >= 150, "the rate was not kept");
    await k.gives('await call("bad").catch(({ message }) => message)', "'bad item'");
  });
}

test("a pause of a package is not shortened by those of a stopped cell", async () => {
  for (const stopped of ["async () => { await delay(ms) }", "(n) => delay(n * 20)"]) {
    await k.interrupted(
      `var ms = 400; const all = Promise.all(range(20).map(${stopped})); await delay(20); go(); await all`,
    );
    await k.gives("await timed(async () => { await delay(ms) }) >= 398", "true");
  }
});

test("one limiter's stopped turns do not go to another", async () => {
  await k.ok("var [first, second] = range(2).map(() => pThrottle({ limit: 1, interval: 50 })(work))");
  await k.interrupted("const all = Promise.all(range(10).map((n) => first(n))); go(); await all");
  await k.gives("await timed(() => Promise.all(range(14).map((n) => second(n)))) >= 640", "true");
});
