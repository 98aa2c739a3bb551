import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { after, test } from "node:test";
import { BullMQBackend } from "async-node-kernel/bullmq";
import { caller, sleep } from "async-node-kernel/scheduler";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { contract, marker } from "../contract.js";
import { kernelFor } from "../../support/kernel.js";
import { cli, freePorts, root, run, runScript, temporaryFolder, until } from "../../support/machine.js";
import { startRedis as startRedisServer } from "../../support/redis.js";

process.env.ASYNC_NODE_SECRET = "a secret for the tests";

const children = new Set();
after(() => children.forEach((child) => child.kill("SIGKILL")));

async function start(file, args, readyWhen, options) {
  const child = Object.assign(spawn(file, args, options), { log: "" });
  children.add(child);
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (child.log += text));
  await once(child, "spawn").catch((error) => assert.fail(`These tests need ${file}: ${error.message}`));
  await until(() => readyWhen.test(child.log) || (child.exitCode !== null && assert.fail(child.log)));
  return child;
}

async function startRedis(...options) {
  const started = await startRedisServer(...options);
  children.add(started.server);
  return started;
}

const { url } = await startRedis();
const redis = new Redis(url, { maxRetriesPerRequest: null }).on("error", () => {});
after(() => redis.disconnect());

function startWorker(queue, { redis = url, cwd = temporaryFolder(), env } = {}) {
  return start(process.execPath, [cli, "worker", "--redis", redis, "--queue", queue], /Serving/, {
    cwd,
    env: { ...process.env, ...env },
  });
}

function callerOf(queue, options) {
  const backend = new BullMQBackend({ redis: url, queue, ...options });
  return (fn, ...args) => caller.callUsingBackend(backend, fn, ...args);
}

const open = (
  queue,
) => `import { caller } from "async-node-kernel"; import { BullMQBackend } from "async-node-kernel/bullmq"; import fs from "node:fs"
  const cluster = new BullMQBackend({ redis: "${url}", queue: "${queue}" }), far = (fn) => caller.callUsingBackend(cluster, fn);`;

await Promise.all([startWorker("main"), startWorker("main")]);
const call = callerOf("main");
contract("the BullMQ backend", call, { sharesMemory: false });

test("jobs spread over the workers, and finished ones are removed", async () => {
  const pids = await Promise.all(Array.from({ length: 24 }, () => call(() => sleep(100).then(() => process.pid))));
  assert.equal(new Set(pids).size, 2);
  await until(
    async () =>
      (await redis.keys("bull:main:*-*-*")).length + (await redis.keys("async-node:main:inbox:*")).length === 0,
  );
});

test("a killed worker's job goes to another one", async () => {
  const workers = await Promise.all([startWorker("fragile"), startWorker("fragile")]);
  const { path, made } = marker();
  const pending = callerOf("fragile")(async () => {
    if (fs.existsSync(path)) return process.pid;
    fs.writeFileSync(`${path}.pid`, String(process.pid));
    fs.writeFileSync(path, "");
    return sleep(1e6);
  });
  await made();
  const victim = workers.find(({ pid }) => String(pid) === fs.readFileSync(`${path}.pid`, "utf8"));
  victim.kill("SIGKILL");
  assert.equal(await pending, workers.find((worker) => worker !== victim).pid);
});

test("in a notebook, output comes live and before the result, and Stop ends remote work", async (t) => {
  const k = await kernelFor(t);
  await k.ok(open("main"));
  const cell = await k.ok(
    "await far(() => { for (let i = 0; i < 20000; i++) console.log(i); console.error('e'); display.html('<b>'); return 1 })",
  );
  assert.deepEqual(
    [cell.stdout.split("\n").length, cell.stderr, cell.kinds.slice(-3)],
    [20_001, "e\n", ["display_data", "execute_result", "idle"]],
  );
  await k.fails("\nawait far(() => null.x)", /TypeError[^]*Cell \[\d+\]:2:22/);
  const { path } = marker();
  await k.interrupted(
    `await far(() => { for (let i = 0; ; i++) { fs.writeFileSync(${JSON.stringify(path)}, String(i)); if (i === 0) console.log("go") } })`,
  );
  await until(async () => fs.readFileSync(path, "utf8") === (await sleep(200), fs.readFileSync(path, "utf8")));
});

test("a worker imports from its own folder, and says what it lacks", async (t) => {
  const files = (who) => ({
    "lib.ts": `export const who: string = "${who}"`,
    "node_modules/both/index.js": `exports.where = () => "${who}"`,
  });
  await startWorker("imports", { cwd: temporaryFolder(files("worker")) });
  const k = await kernelFor(t, {
    files: { ...files("notebook"), "node_modules/mine/index.js": "exports.f = () => 1" },
  });
  await k.gives(
    `${open("imports")} import { who } from "./lib"; import { f } from "mine"; const both = require("both"); await far(() => [who, both.where()])`,
    "[ 'worker', 'worker' ]",
  );
  await k.fails("await far(() => f())", /Cannot find package 'mine'.*worker/);
});

test("a queue with no worker gives a notice, and its jobs wait or can be cancelled", async (t) => {
  const k = await kernelFor(t);
  const cell = k.submit(
    `${open("empty")} const dropped = far(() => 1); await dropped.cancelWait(); await far(() => 2)`,
  );
  await k.until(() => /No worker is serving the queue "empty"/.test(cell.stderr));
  assert.equal(await redis.llen("bull:empty:wait"), 1);
  await startWorker("empty");
  assert.equal((await k.finish(cell)).value, "2");
});

test("a worker needs a secret, and runs nothing that is not signed with it", async () => {
  const refused = await run(process.execPath, [cli, "worker", "--redis", url], { env: { ASYNC_NODE_SECRET: "" } });
  assert.deepEqual([refused.status, /ASYNC_NODE_SECRET/.test(refused.stderr)], [1, true]);
  const worker = await startWorker("locked", { env: { ASYNC_NODE_SECRET: "a different secret" } });
  const { path } = marker();
  await assert.rejects(
    async () => callerOf("locked")(() => fs.writeFileSync(path, "")),
    /must be the same on both sides/,
  );
  const queue = new Queue("locked", { connection: redis });
  for (const data of [null, { id: "x", body: "{}", signature: "" }]) await queue.add("call", data);
  await until(() => worker.log.match(/Refused the job/g)?.length === 3);
  assert.ok(!fs.existsSync(path));
  worker.kill("SIGTERM");
  assert.deepEqual(await once(worker, "exit"), [0, null]);
});

test("an oversized job or result is an error", async () => {
  const limited = callerOf("main", { maxBytes: 5000 });
  await assert.rejects(
    async () => limited((text) => text.length, "x".repeat(6000)),
    /The job has \d+ bytes, over the limit of 5000/,
  );
  await assert.rejects(async () => limited(() => "x".repeat(6000)), /The result has \d+ bytes/);
});

test("a Redis that cannot be reached, or goes away, is an error that hides the password", async () => {
  const nowhere = `redis://:hunter2@127.0.0.1:${(await freePorts(1))[0]}`;
  await assert.rejects(async () => callerOf("main", { redis: nowhere })(() => 1), {
    message: /^Cannot reach Redis at redis:\/\/127.*ECONNREFUSED/,
  });
  assert.match(
    (await run(process.execPath, [cli, "worker", "--redis", nowhere])).stderr,
    /^async-node-kernel: Cannot reach Redis at redis:\/\/127.*\n$/,
  );
  const brief = await startRedis();
  await startWorker("brief", { redis: brief.url });
  const { path, made } = marker();
  const pending = callerOf("brief", { redis: brief.url })(() => (fs.writeFileSync(path, ""), sleep(1e6)));
  await made();
  brief.server.kill("SIGKILL");
  await assert.rejects(async () => pending, /Cannot reach Redis/);
});

test("a script that uses the cluster prints its output and ends by itself", async () => {
  assert.deepEqual(await runScript(`${open("main")} console.log(await far(() => (console.log("far"), 1)))`), {
    status: 0,
    stdout: "far\n1\n",
    stderr: "",
  });
});

test("without BullMQ, the message says what to install", async () => {
  const cwd = temporaryFolder();
  fs.cpSync(join(root, "dist"), join(cwd, "dist"), { recursive: true });
  const { stderr } = await run(process.execPath, ["-e", 'new (require("./dist/bullmq.js").BullMQBackend)()'], { cwd });
  assert.match(stderr, /npm install bullmq/);
});

test("a large value goes through Redis once, for single calls and for a map", async () => {
  await Promise.all([startWorker("cargo"), startWorker("cargo")]);
  const backend = new BullMQBackend({ redis: url, queue: "cargo" });
  const table = Float64Array.from({ length: 500_000 }, (_, index) => index);
  const traffic = async () =>
    /total_net_input_bytes:(\d+)\s+total_net_output_bytes:(\d+)/.exec(await redis.info("stats")).slice(1);
  const [indexes, read] = [
    Array.from({ length: 20 }, (_, index) => index),
    (index) => sleep(20).then(() => table[index]),
  ];
  const before = await traffic();
  assert.deepEqual(await Promise.all(indexes.map((index) => caller.callUsingBackend(backend, read, index))), indexes);
  assert.deepEqual(await caller.map(indexes, read, { backend }), indexes);
  const [stored, fetched] = (await traffic()).map((bytes, index) =>
    Math.round((bytes - before[index]) / table.byteLength),
  );
  assert.ok(stored === 1 && fetched <= 2, `${stored} times in, ${fetched} times out`);
  const [key] = await redis.keys("async-node:cargo:crate:*");
  await until(async () => (await redis.ttl(key)) <= 30);
});

test("a worker runs a notebook's everywhere cells, follows what changed in its files, and serves others untouched", async (t) => {
  const files = (where) => ({
    "lib.ts": `export const place = { name: "${where}" }, tax = { rate: 1 }, read = () => [place.name, tax.rate]
      export const rows = Array.from({ length: 9000 }, () => ({ cell: { n: 0 } })), readRow = () => rows[7777].cell.n
      export const rules = new Map([["rate", () => tax.rate]]), hidden = new Proxy({}, { get: () => fee.rate })
      export const fee = { rate: 1 }`,
    "node_modules/dec/index.js": "let digits = 9; exports.set = (n) => { digits = n }; exports.get = () => digits",
  });
  await startWorker("shared", { cwd: temporaryFolder(files("worker")) });
  const [first, second] = [await kernelFor(t, { files: files("here") }), await kernelFor(t, { files: files("here") })];
  for (const k of [first, second])
    await k.ok(
      `${open("shared")} import { get, set } from "dec"; import { fee, hidden, read, readRow, rows, rules, tax } from "./lib.ts"`,
    );
  await first.ok("// everywhere\nset(2); const made = new WeakSet([get])");
  for (const _ of [1, 2]) {
    await first.gives("tax.rate = 3; await far(() => [get(), made.has(get), ...read()])", "[ 2, true, 'worker', 3 ]");
    await second.gives("await far(() => get())", "9");
  }
  await first.gives("rows[7777].cell.n = 5; await far(() => readRow())", "5");
  await first.gives('tax.rate = 4; await far(() => rules.get("rate")())', "4");
  await first.gives("fee.rate = 5; await far(() => hidden.rate)", "5");
});

/** A link to Redis on which each connection carries `rate` bytes a second, each way. */
async function slowLink(t, rate) {
  const carry = (from, to) => {
    from.on("data", (bytes) => {
      to.write(bytes);
      from.pause();
      setTimeout(() => from.resume(), (bytes.length / rate) * 1000);
    });
    from.on("error", () => {}).on("close", () => to.destroy());
  };
  const server = createServer((near) => {
    const far = connect(new URL(url).port, "127.0.0.1");
    carry(near, far);
    carry(far, near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  server.unref();
  return `redis://127.0.0.1:${server.address().port}`;
}

test("a long upload is no outage, and a long result runs once", async (t) => {
  const slow = await slowLink(t, 250_000);
  await Promise.all([startWorker("far", { redis: slow }), startWorker("far"), startWorker("near")]);
  const log = join(temporaryFolder(), "runs");
  const uploads = callerOf("near", { redis: slow });
  const lengths = Promise.all(
    Array.from({ length: 6 }, (_, n) => uploads((text) => text.length, String(n).repeat(500_000))),
  );
  const big = (file) => (fs.appendFileSync(file, "ran\n"), new Uint8Array(1_500_000));
  const results = await Promise.all([1, 2].map(() => callerOf("far", { redis: slow })(big, log)));
  assert.deepEqual(
    [results.map(({ length }) => length), fs.readFileSync(log, "utf8")],
    [[1_500_000, 1_500_000], "ran\nran\n"],
  );
  assert.deepEqual(await lengths, Array(6).fill(500_000));
});

test("the job of a notebook that has gone does not run later, and the suggested command has the database", async (t) => {
  const k = await kernelFor(t);
  await k.ok(open("late").replace(url, `${url}/2`));
  const ran = join(k.folder, "ran");
  const cell = k.submit(`await far(() => fs.writeFileSync(${JSON.stringify(ran)}, ""))`);
  await k.until(() => cell.stderr.includes(`--redis ${url}/2 --queue late`));
  await k.stop();
  await startWorker("late", { redis: `${url}/2` });
  const second = redis.duplicate({ db: 2 });
  t.after(() => second.disconnect());
  await until(async () => (await second.keys("bull:late:*-*-*")).length === 0);
  assert.ok(!fs.existsSync(ran));
});

test("a full Redis and a Redis Cluster are named, and the warning of eviction comes once", async (t) => {
  const full = await startRedis("--maxmemory", "12mb", "--maxmemory-policy", "volatile-ttl");
  await startWorker("full", { redis: full.url });
  const k = await kernelFor(t);
  await k.ok(open("full").replace(url, full.url));
  const { stderr } = await k.ok(
    "for (const _ of [1, 2]) { await far(() => 1); await new Promise((go) => setTimeout(go, 400)) }",
  );
  assert.equal(stderr.match(/Eviction/g).length, 1);
  await k.fails("await far(() => new Uint8Array(12e6))", /memory/);
  const [busPort] = await freePorts(1);
  const cluster = await startRedis("--cluster-enabled", "yes", "--cluster-port", String(busPort));
  await assert.rejects(
    callerOf("any", { redis: cluster.url })(() => 1),
    /Redis Cluster, which is not supported/,
  );
});

test("Stop closes a cell's own worker of BullMQ, which leaves the other jobs in Redis", async (t) => {
  const k = await kernelFor(t);
  await k.ok(`import { sleep } from "async-node-kernel"
    const { Queue, Worker } = require("node:module").createRequire(${JSON.stringify(cli)})("bullmq")
    const connection = { host: "127.0.0.1", port: ${new URL(url).port} }, queue = new Queue("own", { connection })
    await queue.addBulk(Array(20).fill({ name: "job" }))`);
  await k.interrupted(`const worker = new Worker("own", () => (console.log("go"), sleep(1e6)), { connection })
    await sleep(Infinity)`);
  await k.gives('await worker.closing; await queue.getJobCounts("failed", "waiting")', "{ failed: 1, waiting: 19 }");
});

test("a job is warned of an environment that the notebook has changed only here", async (t) => {
  const k = await kernelFor(t);
  await k.ok(`${open("main")} process.env.STAGE = "test"`);
  assert.equal((await k.ok("await far(() => process.env.HOME)")).stderr, "");
  assert.match((await k.ok("await far(() => process.env.STAGE)")).stderr, /process.env.STAGE has another value/);
  assert.match((await k.ok('process.env.TZ = "Asia/Tokyo"; await far(() => 1)')).stderr, /process.env.TZ/);
});
