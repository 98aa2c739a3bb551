// Transactions that a cell begins with a statement of its own.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../support/kernel.js";
import { startPostgres } from "../support/postgres.js";
import { folderWithPackages } from "./world.js";

const NOTICE =
  "Rolled back the transaction that the stopped code had left open, with all that its connection wrote since BEGIN.\n";
const STOP_HERE = 'console.log("go"); await sleep(1e6)';

const [postgres, k] = await Promise.all([startPostgres(), Kernel.start({ folder: folderWithPackages() })]);
after(() => k.stop().finally(() => postgres.close()));
await k.ok(`import Database from "better-sqlite3"; import pg from "pg"; import { sleep } from "async-node-kernel"
  const pool = new pg.Pool({ connectionString: "${postgres.url}", max: 1 }), client = new pg.Client("${postgres.url}")
  await client.connect(); await client.query("create table rows (n int)")
  const rowsOf = async (from) => (await from.query("select n from rows order by n")).rows.map(({ n }) => n)
  var db; const open = () => { db = new Database(":memory:"); db.exec("create table rows (n)") }
  const rows = () => db.prepare("select n from rows").all().map(({ n }) => n)`);

for (const begin of ['db.exec("BEGIN")', 'db.prepare("begin immediate").run()']) {
  test(`${begin} is rolled back, with a notice`, async () => {
    await k.ok("open()");
    const cell = await k.interrupted(`${begin}; db.exec("insert into rows values (1)"); ${STOP_HERE}`);
    assert.equal(cell.stderr, NOTICE);
    await k.gives(`${begin}; db.exec("insert into rows values (2); commit"); rows()`, "[ 2 ]");
  });
}

test("a clean-up's own commit stands, with a notice", async () => {
  await k.ok("open()");
  const cell = await k.interrupted(`db.exec("begin; insert into rows values (1)")
    try { ${STOP_HERE} } finally { await sleep(10); db.exec("commit") }`);
  assert.match(cell.stderr, /^After the Stop, the stopped code committed a transaction/);
  await k.gives("rows()", "[ 1 ]");
});

test("the transaction of a cell that has ended stays open", async () => {
  await k.ok('open(); db.exec("begin; insert into rows values (1)")');
  await k.ok('await client.query("begin; insert into rows values (1)"); 0');
  const cell = await k.interrupted(`db.exec("insert into rows values (2)"); await client.query("begin"); ${STOP_HERE}`);
  await k.gives("[db.inTransaction, rows(), await rowsOf(client)]", "[ true, [ 1, 2 ], [ 1 ] ]");
  await k.ok('await client.query("rollback"); 0');
  assert.equal(cell.stderr, "");
});

test("a client of pg's pool is rolled back and given back", async () => {
  const job = (middle) => `var lent = await pool.connect(); await lent.query("BEGIN"); await lent.query("truncate rows")
    ${middle}; await lent.query("insert into rows values (3)"); await lent.query("COMMIT"); lent.release()`;
  await k.ok('await client.query("truncate rows; insert into rows values (1)"); 0');
  const cell = await k.interrupted(job(STOP_HERE));
  await k.gives("await rowsOf(pool)", "[ 1 ]");
  assert.equal(cell.stderr, NOTICE);
  await k.gives(`${job("")}; await rowsOf(client)`, "[ 3 ]");
});

test("what a stopped chain still sends is not committed on its own", async () => {
  await k.ok('await client.query("truncate rows"); var goOn, gate = new Promise((resolve) => (goOn = resolve)), chain');
  await k.interrupted(`chain = client.query("begin").then(() => client.query("insert into rows values (1)"))
    .then(() => (console.log("go"), gate)).then(() => client.query("insert into rows values (2)")).catch(() => {}); await chain`);
  await k.gives("await rowsOf(client); goOn(); await chain; await rowsOf(client)", "[]");
});

test("a rollback that nobody awaits needs no second one", async () => {
  const cell = await k.interrupted(
    `await client.query("begin"); try { ${STOP_HERE} } catch (error) { client.query("rollback"); throw error }`,
  );
  await k.ok("await sleep(50); await rowsOf(client)");
  assert.equal(cell.stderr, "");
});

test("a client that is given back in its transaction is rolled back before the next borrower has it", async () => {
  await k.ok(`await client.query("truncate rows"); var join
    var theirs = new Promise((resolve) => (join = resolve)).then(() => pool.query("insert into rows values (2)")); 0`);
  await k.interrupted(`var lent = await pool.connect(); join()
    try { await lent.query("begin; insert into rows values (1)"); ${STOP_HERE} } finally { lent.release() }`);
  await k.gives("await theirs; await rowsOf(client)", "[ 2 ]");
});

test("a transaction that was begun through the pool is rolled back", async () => {
  await k.ok('await client.query("truncate rows"); 0');
  await k.interrupted(`await pool.query("begin"); await pool.query("insert into rows values (1)"); ${STOP_HERE}`);
  await k.gives("await rowsOf(pool)", "[]");
});

test("a commit that PostgreSQL turns into a rollback is told of", async () => {
  const cell = await k.interrupted(`await client.query("begin"); setTimeout(() => console.log("go"), 50)
    try { await client.query("select pg_sleep(60)") } finally { await client.query("commit") }`);
  assert.match(cell.stderr, /its COMMIT rolled it back/);
});
