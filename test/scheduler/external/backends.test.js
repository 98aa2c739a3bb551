import { test } from "node:test";
import { caller, runJob } from "async-node-kernel/scheduler";
import { kernelFor } from "../../support/kernel.js";
import { projectFolder } from "../../support/machine.js";
import { contract } from "../contract.js";

const custom = { run: ({ payload, signal }) => runJob(payload, { signal }) };

contract("the inline backend", (fn, ...args) => caller.callUsingBackend("inline", fn, ...args), {
  hasOwnThread: false,
});
contract("the pool", (fn, ...args) => caller.toThread(fn, ...args));
contract("a named caller", (fn, ...args) => caller.get({ name: "contract" }).callSoon(fn, ...args));
contract("a Backend object", (fn, ...args) => caller.callUsingBackend(custom, fn, ...args), { sharesMemory: false });

test("a cell's function runs in a process that has only the scheduler", async (t) => {
  const folder = projectFolder({
    "own.mjs": "export const own = 1",
    "runner.mjs": `import { readFileSync } from "node:fs"; import { runJob } from "async-node-kernel/scheduler"
      process.stdout.write(await runJob(readFileSync(0)))`,
  });
  const k = await kernelFor(t, { folder });
  await k.gives(
    `import { caller } from "async-node-kernel"; import { execFileSync } from "node:child_process"
    const backend = { run: async ({ payload }) => execFileSync(process.execPath, ["runner.mjs"], { input: payload }) }
    const apply = async (fn, n) => fn(n)
    await caller.callUsingBackend(backend, async () => {
      let sum = 0
      try { for (const n of [1, 2]) sum += await apply((each) => each * 2, n) } finally { sum++ }
      await new Promise((resolve) => setTimeout(resolve))
      return sum + (await import("node:path")).posix.sep
    })`,
    "'7/'",
  );
  await k.gives('await caller.callUsingBackend(backend, async () => (await import("./own.mjs")).own)', "1");
});
