// Ordinary jobs with real packages. Each does `N` steps, so the same cell is endless at first and short afterwards. A
// step that no server sees adds to `count`.

export const OWN_FILES = {
  "crawler.ts": `export async function crawl(url: string, pages: number) {
    for (let page = 0; page < pages; page++) try { await (await fetch(url)).text() } catch { continue }
  }`,
  "task.cjs": `const task = (module.exports = async (url) => void (await (await fetch(url)).text()))
    if (!require("node:worker_threads").workerData) require("workerpool").worker({ task })`,
  "solver.cjs": "exports.solve = function (rounds, step) { for (var i = 0; i < rounds * 1e3; i++) step() }",
};

export const PRELUDE = `import fs from "node:fs"; import http from "node:http"; import zlib from "node:zlib"
import { once } from "node:events"; import { Readable } from "node:stream"; import { pipeline } from "node:stream/promises"
import { sleep } from "async-node-kernel"
import { Mutex, Semaphore } from "async-mutex"; import axios from "axios"; import Database from "better-sqlite3"
import Bottleneck from "bottleneck"; import { execa } from "execa"; import express from "express"
import genericPool from "generic-pool"; import _ from "lodash"; import OpenAI from "openai"; import pLimit, { limitFunction } from "p-limit"
import pMap from "p-map"; import PQueue from "p-queue"; import pRetry, { makeRetriable } from "p-retry"; import pg from "pg"
import * as rx from "rxjs"; import * as undici from "undici"; import fastq from "fastq"; import WebSocket from "ws"
import async from "async"; import knex from "knex"; import superagent from "superagent"; import * as tar from "tar"
import { Readable as Foreign } from "readable-stream"
import postgres from "postgres"; import Piscina from "piscina"; import workerpool from "workerpool"
import { crawl } from "./crawler.ts"; import { solve } from "./solver.cjs"

var N = 0, count = 0
const range = (n) => Array.from({ length: n }, (_, i) => i), wait = (ms) => new Promise((r) => setTimeout(r, ms))
const get = async (path = "/") => (await fetch(U + path)).text(), step = () => wait(10).then(() => count++)
const limit = pLimit(2), queue = new PQueue({ concurrency: 2 }), mutex = new Mutex(), semaphore = new Semaphore(2)
const paced = new PQueue({ interval: 20, intervalCap: 2 }), limiter = new Bottleneck({ maxConcurrent: 2, minTime: 2 })
const agent = new http.Agent({ keepAlive: true, maxSockets: 2 }), dispatcher = new undici.Agent({ connections: 2 })
const objects = genericPool.createPool({ create: async () => ({}), destroy: async () => {} }, { max: 2 })
const openai = (path) => new OpenAI({ baseURL: U + path, apiKey: "none" }), chat = { model: "any", messages: [] }
const pool = new pg.Pool({ connectionString: DATABASE, max: 2 })
const builder = knex({ client: "pg", connection: DATABASE, pool: { min: 0, max: 2 } })
const query = (id) => (count++, pool.query("select pg_sleep(0.01), $1::int", [id]))
const db = new Database(":memory:"); db.exec("create table rows (n)"); const insert = db.prepare("insert into rows values (?)")
const workers = fastq((id, done) => setTimeout(() => done(null, count++), 10), 2)
async function serveItem({ path }) { await get(path) }
const promised = fastq.promise(serveItem, 2), asyncQueue = async.queue((path, done) => void get(path).then(() => done()), 2)
const client = new pg.Client(DATABASE); await client.connect(); await client.query("create temporary table kept (n int)")
// pg warns once of queries that wait in a client.
await Promise.all(range(3).map(() => client.query("select 1")))
const isQuiet = async () => (await pool.query("select from pg_stat_activity where state <> 'idle' and query like '%pg_sleep(%' and pid <> pg_backend_pid()")).rowCount === 0
const sql = postgres(DATABASE, { max: 2, max_pipeline: 4 }), piscina = new Piscina({ filename: process.cwd() + "/task.cjs", minThreads: 0, maxThreads: 1, idleTimeout: 500 })
const unpiped = postgres(DATABASE, { max: 2, max_pipeline: 0 })
const beats = new rx.Subject(); rx.interval(10).subscribe(beats)
const inbox = new rx.Subject(); inbox.pipe(rx.concatMap(async (done) => done(await get("/bystander")))).subscribe()
const requests = new rx.Subject(); requests.pipe(rx.mergeMap(({ path, done }) => get(path).then(done), 2)).subscribe()
const limitedGet = limitFunction((path) => get(path), { concurrency: 2 }), cargo = async.cargo(async (paths) => { await get(paths[0]) }, 3)
const spaced = new Bottleneck({ minTime: 120 })
const spacedGet = new Bottleneck({ maxConcurrent: 3, minTime: 5 }).wrap(axios.get)
const sturdyApi = axios.create({ httpAgent: agent })
sturdyApi.interceptors.response.use(null, async ({ config }) => { await wait(100); return sturdyApi(config) })
let isReading = false
async function readAll(url) { if (isReading) throw new Error("busy"); isReading = true; for await (const _ of (await fetch(url)).body); isReading = false }
const oneAtATime = pLimit(1)
const save = _.debounce(() => count++, 30, { maxWait: 60 })`;

const viaQueue = (add) => `await ${add}(() => get("/bystander"))`;

/**
 * `bystander` is one step of another cell's work, through the same shared object. `intact` must hold after a
 * Stop. `echoesMs` is how long the package would go on trying.
 */
export const JOBS = {
  "fetch in a loop": { job: "for (const _ of range(N)) await get()" },
  "fetch that is tried again": { job: "for (let i = 0; i < N; i++) try { await get() } catch { await wait(5) }" },
  "fetch in a chain of promises": {
    job: "await new Promise((done) => { const poll = (n) => get().catch(() => {}).finally(() => n < N ? setTimeout(poll, 5, n + 1) : done()); poll(0) })",
  },
  "fetch with a long back-off": {
    job: "for (let i = 0; i < 5; i++) try { await get(`/stream?n=${N}`); break } catch { await wait(5000) }",
  },
  "a crawler that goes on from finally": {
    job: `const todo = range(N); let active = 0
      await new Promise((done) => { const pump = () => { if (todo.length + active === 0) done()
        while (active < 3 && todo.length > 0) { active++; todo.pop(); get().catch(() => count++).finally(() => { active--; pump() }) } }; pump() })`,
  },
  "axios with an interceptor that tries again": { job: "await Promise.all(range(N).map(() => sturdyApi.post(U)))" },
  "fetch through an agent of undici": {
    job: "await Promise.all(range(N).map(() => fetch(U, { dispatcher }).then((response) => response.text())))",
    bystander: "await (await undici.fetch(`${U}/bystander`, { dispatcher })).text()",
  },
  "p-retry in a new p-limit": {
    job: "const sturdyGet = () => oneAtATime(() => pRetry(() => get(`/stream?n=${N}`), { minTimeout: 60_000 })); await Promise.all(range(N).map(sturdyGet))",
  },
  "p-limit's map": { job: "await limit.map(range(N), () => get())", bystander: viaQueue("limit") },
  "a job that is queued again when it fails": {
    job: "const single = new PQueue({ concurrency: 1 }), add = () => single.add(async () => { await fetch(`${U}/stream?n=${N}`).then((all) => all.text()) }).catch(() => { count++; add() }); add(); add(); await single.onIdle()",
  },
  "a flag around a download": {
    job: "await readAll(`${U}/stream?n=${N}`)",
    intact: "!isReading",
  },
  "generic-pool with no finally": {
    job: "await Promise.all(range(N).map(async () => { const item = await objects.acquire(); await step(); await objects.release(item) }))",
    intact: "objects.borrowed === 0",
  },
  "a lock with no finally": {
    job: "await Promise.all(range(N).map(async () => { const release = await mutex.acquire(); await step(); release() }))",
    bystander: viaQueue("mutex.runExclusive"),
  },
  "a client of pg's pool with no finally": {
    job: "await Promise.all(range(N).map(async () => { const lent = await pool.connect(); await step(); lent.release() }))",
    bystander: 'await pool.query("select 1")',
  },
  "a download with fetch": { job: "await get(`/stream?n=${N}`)" },
  "a download into a file": {
    job: 'await pipeline(Readable.fromWeb((await fetch(`${U}/stream?n=${N}`)).body), fs.createWriteStream("download"))',
  },
  "a download with node:http": {
    job: 'await new Promise((done) => http.get(`${U}/stream?n=${N}`, (response) => response.resume().on("end", done)))',
  },
  "axios through a small agent": {
    job: "await Promise.all(range(N).map(() => axios.get(U, { httpAgent: agent })))",
    bystander: "await axios.get(`${U}/bystander`, { httpAgent: agent })",
  },
  "a download with axios": {
    job: 'for await (const _ of (await axios.get(`${U}/stream?n=${N}`, { responseType: "stream" })).data);',
  },
  "undici through a small agent": {
    job: "await Promise.all(range(N).map(async () => (await undici.request(U, { dispatcher })).body.text()))",
    bystander: "await (await undici.request(`${U}/bystander`, { dispatcher })).body.text()",
  },
  "undici's retries": {
    job: "await undici.request(`${U}/failing`, { dispatcher: new undici.RetryAgent(new undici.Agent(), { maxRetries: N, minTimeout: 20, maxTimeout: 20 }) }).catch(() => {})",
  },
  "callbacks of node:http that go on after errors": {
    job: 'await new Promise((done) => { let left = N * 5; const next = () => left-- > 0 ? http.get(U, (response) => response.resume().on("end", next)).on("error", next) : done(); next() })',
  },
  "openai's stream": {
    job: "for await (const _ of await openai(`/stream/${N}`).chat.completions.create({ ...chat, stream: true }));",
  },
  "openai's requests": {
    job: 'for (const _ of range(N)) await openai("/v1").chat.completions.create(chat)',
    echoesMs: 1700,
  },
  "openai's retries in p-limit": {
    job: "const patient = openai(`/stream/${N}`).withOptions({ maxRetries: 20 }); await Promise.all(range(N).map(() => limit(() => patient.chat.completions.create(chat))))",
    bystander: viaQueue("limit"),
  },
  "a download that is piped by hand": {
    job: 'var file = fs.createWriteStream("piped"); await once(Readable.fromWeb((await fetch(`${U}/stream?n=${N}`)).body).pipe(file), "finish")',
    intact: "file.closed",
  },
  "p-limit with arrows": {
    job: "await Promise.all(range(N).map(() => limit(() => fetch(U))))",
    bystander: viaQueue("limit"),
  },
  "p-limit with a named function": {
    job: "await Promise.all(range(N).map((id) => limit(query, id)))",
    bystander: "await limit(wait, 5)",
  },
  "p-limit's wrapper": {
    job: 'await Promise.allSettled(range(N).map(() => limitedGet("/")))',
    bystander: 'await limitedGet("/bystander")',
  },
  "p-queue": {
    job: "for (const _ of range(N)) queue.add(step); await queue.onSizeLessThan(1); await queue.add(step)",
    bystander: viaQueue("queue.add"),
  },
  "p-queue with an array": {
    job: "await queue.addAll(range(N).map(() => async () => { await step() }))",
    bystander: 'await queue.addAll([() => get("/bystander")])',
  },
  "p-queue with jobs that a function makes": {
    job: "const task = (id) => () => query(id); await Promise.all(range(N).map((id) => queue.add(task(id))))",
    bystander: viaQueue("queue.add"),
  },
  "p-queue with a rate": {
    job: "await Promise.all(range(N * 10).map(() => paced.add(() => count++)))",
    bystander: viaQueue("paced.add"),
  },
  "p-map": { job: "await pMap(range(N), query, { concurrency: 2 })" },
  "p-map that goes on after errors": {
    job: "await pMap(range(N), () => get(), { concurrency: 2, stopOnError: false })",
  },
  "p-retry": {
    job: "const attempt = async (n) => { count++; if (n < N) throw new Error('again') }; await pRetry(attempt, { retries: N, minTimeout: 10, factor: 1 })",
  },
  "p-retry with a hook": {
    job: "await pRetry(async (n) => { if (n < N) throw new Error('again') }, { retries: N, minTimeout: 10, factor: 1, onFailedAttempt() { count++ } })",
  },
  "p-retry's wrapper": {
    job: "let tries = 0; async function flaky() { count++; await get(); if (++tries < N) throw new Error('again') }\nconst sturdy = makeRetriable(flaky, { retries: N, minTimeout: 10, factor: 1 }); await sturdy()",
  },
  bottleneck: {
    job: "await Promise.all(range(N).map(() => limiter.schedule(() => step())))",
    bystander: viaQueue("limiter.schedule"),
  },
  "bottleneck's wrap": {
    job: "const limited = limiter.wrap(step); await Promise.all(range(N).map(() => limited()))",
    bystander: 'const ask = limiter.wrap(get); await ask("/bystander")',
  },
  "bottleneck's wrap of a function that is written in the call": {
    job: "const slow = new Bottleneck({ minTime: 150 }).wrap(async () => { count++ }); await Promise.all(range(N).map(() => slow()))",
  },
  "bottleneck's wrap of a package's function": {
    job: "await Promise.all(range(N).map(() => spacedGet(U)))",
    bystander: "await spacedGet(`${U}/bystander`)",
  },
  "bottleneck's bookings": {
    job: "await Promise.all(range(N).map(() => spaced.schedule(() => step())))",
    bystander: viaQueue("spaced.schedule"),
  },
  "bottleneck with a priority": {
    job: "await Promise.all(range(N).map((id) => limiter.schedule({ priority: 3 }, query, id)))",
    bystander: "await limiter.schedule({ priority: 3 }, wait, 5)",
  },
  "fastq with a worker that calls back": {
    job: "await Promise.all(range(N).map((id) => new Promise((done) => workers.push(id, done))))",
  },
  "fastq with promises": {
    job: 'for (const _ of range(N)) promised.push({ path: "/" }); await promised.drained()',
    bystander: 'await promised.push({ path: "/bystander" })',
  },
  "async's queue with a list": {
    job: 'await Promise.all(asyncQueue.pushAsync(range(N).map(() => "/")))',
    bystander: 'await asyncQueue.pushAsync("/bystander")',
  },
  "async's cargo": { job: 'await Promise.all(range(N).map(() => cargo.pushAsync("/")))' },
  "a feed of messages from ws": {
    job: 'await new Promise((done) => { let left = N; const feed = new WebSocket(U); feed.on("message", () => { count++; if (--left === 0) done(feed.close()) }) })',
  },
  "async-mutex's runExclusive": {
    job: "await Promise.all(range(N).map(() => mutex.runExclusive(step)))",
    bystander: viaQueue("mutex.runExclusive"),
  },
  "async-mutex's acquire": {
    job: "await Promise.all(range(N).map(async () => { const release = await mutex.acquire(); try { await step() } finally { release() } }))",
    bystander: viaQueue("mutex.runExclusive"),
  },
  "async-mutex with then and finally": {
    job: "await Promise.all(range(N).map(() => mutex.acquire().then((release) => get().finally(release))))",
    bystander: viaQueue("mutex.runExclusive"),
  },
  "a semaphore": {
    job: "await Promise.all(range(N).map(async () => { const [, release] = await semaphore.acquire(); try { await get() } finally { release() } }))",
    bystander: viaQueue("semaphore.runExclusive"),
  },
  "generic-pool": {
    job: "await Promise.all(range(N).map(async () => { let item; try { item = await objects.acquire(); await step() } finally { if (item) await objects.release(item) } }))",
    bystander: viaQueue("objects.use"),
  },
  "rxjs's interval": { job: "await rx.lastValueFrom(rx.interval(10).pipe(rx.take(N), rx.tap(() => count++)))" },
  "rxjs's subscribe": {
    job: "await new Promise((complete) => rx.interval(10).pipe(rx.take(N)).subscribe({ next: () => count++, complete }))",
  },
  "rxjs on another cell's source": {
    job: "await rx.lastValueFrom(beats.pipe(rx.take(N), rx.tap(() => count++)))",
    bystander: "await rx.firstValueFrom(beats)",
  },
  "rxjs's subject, which another cell has subscribed to": {
    job: "for (const _ of range(N)) { count++; await new Promise((done) => inbox.next(done)) }",
    bystander: "await new Promise((done) => inbox.next(done))",
  },
  "rxjs's subject as a queue of jobs": {
    job: 'await Promise.all(range(N * 10).map(() => new Promise((done) => requests.next({ path: "/", done }))))',
    bystander: 'await new Promise((done) => requests.next({ path: "/bystander", done }))',
  },
  "rxjs's mergeMap": { job: "await rx.lastValueFrom(rx.range(N).pipe(rx.mergeMap(() => get(), 2)))" },
  "rxjs's catchError": {
    job: "await rx.lastValueFrom(rx.range(N).pipe(rx.mergeMap(() => rx.from(get()).pipe(rx.catchError(() => rx.of(0))), 2)))",
  },
  "a debounced function": {
    job: "const mark = count; for (const _ of range(N)) { save(); await sleep(10) } while (count === mark) await sleep(5)",
  },
  "a pipeline from a generator": {
    job: 'await pipeline(function* () { for (let i = 0; i < N * 100; i++) yield String(count++).repeat(1e3) }, zlib.createGzip(), fs.createWriteStream("rows.gz"))',
  },
  "a pipe from a generator": {
    job: 'await once(Readable.from((function* () { for (let i = 0; i < N * 1e3; i++) yield String(count++).repeat(10) })()).pipe(fs.createWriteStream("rows")), "finish")',
  },
  "a transaction of better-sqlite3": {
    job: 'db.exec("delete from rows"); db.transaction(() => { for (let i = 0; i < N * 1e4; i++) insert.run(count++) })()',
    intact: "!db.inTransaction",
  },
  "an iterator of better-sqlite3": {
    job: 'for (const _ of db.prepare("with recursive c(n) as (select 1 union all select n + 1 from c limit ?) select n from c").iterate(N * 1e4)) count++',
    intact: "insert.run(1).changes === 1",
  },
  "pg's queries": { job: "for (const id of range(N)) await query(id)", bystander: 'await pool.query("select 1")' },
  "pg's transactions": {
    job: `await Promise.all(range(4).map(async () => {
      const client = await pool.connect()
      try { await client.query("begin"); for (const _ of range(N)) count++, await client.query("select pg_sleep(0.01)"); await client.query("commit") }
      catch (error) { await client.query("rollback"); throw error } finally { client.release() }
    }))`,
    bystander: 'await pool.query("select 1")',
    intact: `(await pool.query("select 1 from pg_stat_activity where state = 'idle in transaction'")).rowCount === 0`,
  },
  "pg's callbacks": {
    job: `await new Promise((end) => pool.connect((refused, lent, release) => {
      if (refused) return end()
      const next = (left) => lent.query("select pg_sleep(0.005)", (error) => error || left === 0 ? end(release()) : next(left - 1, count++)); next(N) }))`,
    bystander: 'await pool.query("select 1")',
  },
  "a long query of pg": {
    job: 'await client.query("select pg_sleep($1)", [N / 100]); count++',
    bystander: 'await client.query("select 1")',
    intact: "await isQuiet()",
  },
  "queries that wait in pg's pool": {
    job: 'await Promise.all(range(N).map(() => pool.query("select pg_sleep($1)", [N / 100]))); count++',
    bystander: 'await pool.query("select 1")',
    intact: "await isQuiet()",
  },
  "a transaction that waits in pg's client": {
    job: `await client.query("truncate kept")
      const statements = ["begin", "insert into kept values (1)", \`select pg_sleep(\${N / 100})\`, "insert into kept values (2)", "commit"]
      await Promise.all(statements.map((text) => client.query(text))); count++`,
    intact: '(await client.query("select from kept")).rowCount === 0 && (await isQuiet())',
  },
  "knex's transactions": {
    job: 'await Promise.all(range(N).map(() => builder.transaction(async (trx) => { count++; await trx.raw("select pg_sleep(0.1)") })))',
    bystander: 'await builder.raw("select 1")',
  },
  "queries that wait in knex's pool": {
    job: 'await Promise.all(range(N).map(() => builder.raw("select pg_sleep(0.05)").on("query", () => count++)))',
    bystander: 'await builder.raw("select 1")',
    intact: "await isQuiet()",
  },
  "queries that wait in postgres.js": {
    job: "await Promise.all(range(N).map(() => sql`select pg_sleep(0.05)`.then(() => count++)))",
    intact: "await isQuiet()",
  },
  "postgres.js with no pipeline": {
    job: "await Promise.all(range(N).map(() => unpiped`select pg_sleep(0.05)`.then(() => count++)))",
    bystander: "await unpiped`select pg_sleep(0.01)`",
  },
  "a transaction of postgres.js": {
    job: "await sql.begin(async (sql) => { count++; await sql`select pg_sleep(${N / 100})` })",
    intact: "await isQuiet()",
  },
  "tasks that wait in piscina": {
    job: "await Promise.all(range(N).map(() => piscina.run(U)))",
    bystander: "await piscina.run(`${U}/bystander`)",
    startsSlowly: true,
  },
  "tasks that wait in workerpool": {
    job: 'const crew = workerpool.pool("./task.cjs", { maxWorkers: 1 }); await Promise.all(range(N).map(() => crew.exec("task", [U]))); await crew.terminate()',
    startsSlowly: true,
  },
  "a pipe from a package's own streams": {
    job: 'let left = N * 1e3; await once(new Foreign({ read() { count++; this.push(left-- > 0 ? "row" : null) } }).pipe(fs.createWriteStream("foreign")), "finish")',
  },
  "a download that superagent tries again": {
    job: "await superagent.get(`${U}/stream?n=${N}`).buffer(true).retry(3)",
  },
  "an archive with tar": {
    job: 'await tar.create({ file: "all.tgz", gzip: true, onWriteEntry() { count++ } }, Array(N * 20).fill("crawler.ts"))',
  },
  execa: {
    job: 'await execa(process.execPath, ["-e", `(async () => { for (let i = 0; i < ${N}; i++) await fetch("${U}") })()`])',
    startsSlowly: true,
  },
  express: {
    job: `const server = express().get("/", (_, response) => void response.send(String(count++))).listen(PORT, "127.0.0.1")
      await once(server, "listening")
      for (const _ of range(N)) await wait(5), await new Promise((done, fail) => http.get({ host: "127.0.0.1", port: PORT, agent: false }, (response) => done(response.resume())).on("error", fail))
      server.close()`,
  },
  "a crawler in an own file": { job: "await crawl(U, N)" },
  "a loop in an own CommonJS file": { job: "solve(N * 1e4, () => count++)" },
};
