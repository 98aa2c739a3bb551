// What `scheduler/threads/pool.ts` assumes of piscina beyond its documents. Run these before changing its version.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { MessageChannel } from "node:worker_threads";
import { Piscina, queueOptionsSymbol } from "piscina";
import { temporaryFolder, until } from "../../support/machine.js";

const folder = temporaryFolder({
  "task.cjs":
    'module.exports = ({ note, port }) => [note, typeof port?.postMessage, require("worker_threads").threadId]',
});
const poolWith = (options) =>
  new Piscina({ filename: join(folder, "task.cjs"), minThreads: 0, maxThreads: 1, ...options });

test("a task and its transfer list can be filled in by the load balancer, which knows a thread by its id", async () => {
  const [task, transferList] = [{}, []];
  let chosen;
  const pool = poolWith({
    loadBalancer(given, [worker]) {
      if (!worker) return null;
      chosen = pool.threads.find(({ threadId }) => threadId === worker.id).threadId;
      Object.assign(task, { note: given[queueOptionsSymbol], port: new MessageChannel().port1 });
      transferList.push(task.port);
      return worker;
    },
  });
  const answer = await pool.run(Object.assign(task, { [queueOptionsSymbol]: "mine" }), { transferList });
  assert.deepEqual(answer, ["mine", "function", chosen]);
  await pool.destroy();
});

test("a thread is ended only through its own terminate, when it idles and when the pool closes", async () => {
  for (const idleTimeout of [200, Infinity]) {
    const pool = poolWith({ idleTimeout });
    await pool.run({});
    const [thread] = pool.threads;
    const terminate = thread.terminate.bind(thread);
    let calls = 0;
    thread.terminate = () => (calls++, terminate());
    if (idleTimeout === Infinity) await pool.close();
    await until(() => thread.threadId === -1);
    assert.equal(calls, 1);
    await pool.destroy();
  }
});
