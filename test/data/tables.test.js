import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startPostgres } from "../support/postgres.js";
import { dataKernel } from "./kernel.js";

const k = await dataKernel();
after(() => k.stop());

/** The names, the types, and then the rows, each less its number. */
async function tableOf(code) {
  const cell = await k.ok(code);
  const html = cell.bundles[0]["text/html"];
  assert.ok(html, cell.stderr + cell.value);
  const rows = html.match(/<tr.*?<\/tr>/g).map((row) =>
    Array.from(row.matchAll(/<t[hd] [^>]*>(.*?)</g), ([, text]) => text)
      .slice(1)
      .join("|"),
  );
  return [...rows, />([^<]*)<\/div><\/div>$/.exec(html)[1]];
}

const QUERY = `select date '2020-01-02' d, 1.50::decimal(9,2) m, interval 3 days i, timestamp '2020-01-02 03:04:05' t, 9007199254740993 n, null::int as "<b>", 1 d`;

test("DuckDB's results are tables, with readable values", async () => {
  const row = "2020-01-02|1.50|3 days|2020-01-02 03:04:05|9007199254740993|null|1";
  const expected = [
    "d|m|i|t|n|&lt;b&gt;|d:1",
    "DATE|DECIMAL(9,2)|INTERVAL|TIMESTAMP|BIGINT|INTEGER|INTEGER",
    row,
    "1 row × 7 columns",
  ];
  for (const method of ["run", "runAndReadAll"])
    assert.deepEqual(await tableOf(`await duck.${method}(\`${QUERY}\`)`), expected);
  assert.equal((await tableOf(`(await duck.runAndReadAll(\`${QUERY}\`)).getRowObjects()`))[2], row);
});

test("a large result shows its head, its tail and its size, and can still be read", async () => {
  const rows = await tableOf(
    'const large = await duck.run("select range n from range(1000003) where n % 7 > 0"); large',
  );
  assert.deepEqual([rows[2], ...rows.slice(-3)], ["1", "1000001", "1000002", "857,145 rows × 1 column"]);
  await k.gives("(await large.getRows()).length", "857145");
  assert.deepEqual(await tableOf("large"), rows);
  assert.match(
    (
      await tableOf(
        'await (await (await DuckDBInstance.create()).connect()).streamAndReadUntil("from range(1000000)", 1)',
      )
    ).at(-1),
    /rows read so far/,
  );
  await k.gives(
    'const stream = await duck.stream("from range(3)"); display(stream); (await stream.getRows()).length',
    "3",
  );
});

test("Stop interrupts its own query, and no other", async () => {
  const endless = "select sum(hash(range)) from range(100000000000000)";
  for (const start of [
    `duck.run("${endless}")`,
    `duck.runAndReadAll("${endless} where range > $1", [1])`,
    `duck.streamAndReadAll("${endless}")`,
    `duck.startThenReadAll("${endless}")`,
    `(async () => { for await (const _ of await duck.stream("from range(100000000000)")) await new Promise((go) => setTimeout(go, 30)) })()`,
  ]) {
    await k.interrupted(`setTimeout(() => console.log("go"), 100); await ${start}`);
    await k.gives('(await duck.runAndReadAll("select 1")).getRows()', "[ [ 1 ] ]");
  }
  // Collecting what those have left takes their connection's lock, which an endless query would keep for ever.
  await k.ok("const other = await (await DuckDBInstance.create()).connect()");
  await k.ok(`let ending = "running"; void other.run("${endless}").catch(() => (ending = "interrupted"))`);
  await k.interrupted('setTimeout(() => console.log("go"), 100); await other.run("select 2")');
  await k.gives("await new Promise((go) => setTimeout(go, 100)); ending", "'running'");
  await k.ok("%cancel all");
  await k.gives('await other.run("select 1"); ending', "'interrupted'");
});

test("pg's results are tables", async (t) => {
  const postgres = await startPostgres();
  t.after(postgres.close);
  await k.ok(`import pg from "pg"; const client = new pg.Client("${postgres.url}"); await client.connect()`);
  const query =
    "select date '2020-01-02' d, 1.50 m, interval '1 day 2 hours' i, timestamp '2020-01-02 03:04:05' t, 9007199254740993 n";
  const expected = [
    "d|m|i|t|n",
    "date|numeric|interval|timestamp|bigint",
    "2020-01-02|1.50|1 days 2 hours|2020-01-02 03:04:05|9007199254740993",
    "1 row × 5 columns",
  ];
  const sorted = (rows) => rows.map((row) => row.replace("2 hours 1 days", "1 days 2 hours"));
  assert.deepEqual(sorted(await tableOf(`await client.query("${query}")`)), expected);
  assert.deepEqual(sorted(await tableOf(`await client.query({ text: "${query}", rowMode: "array" })`)), expected);
  await k.ok("await client.end()");
});

test("Polars' large integers, decimals and structs, and Arrow's lists, are exact", async () => {
  const frame =
    'pl.readCSV(Buffer.from("id,m\\n9007199254740993,1.25\\n,")).withColumns(pl.col("m").cast(pl.Decimal(10, 2)), pl.struct([pl.col("m")]).alias("s"))';
  assert.deepEqual((await tableOf(frame)).slice(2, 4), ["9007199254740993|1.25|{ m: 1.25 }", "null|null|{ m: null }"]);
  assert.equal((await tableOf("arrow.tableFromJSON([{ l: [[1], [2]] }])"))[2], "[ [ 1 ], [ 2 ] ]");
  assert.equal(
    (await tableOf('await duck.run("select 0.99999999999::double, 19.99::float")'))[2],
    "0.99999999999|19.99",
  );
});

test("matrices are tables", async () => {
  await k.ok('import * as math from "mathjs"; import { Matrix } from "ml-matrix"');
  for (const code of [
    "[[1, 0], [0.5, 4]]",
    "math.matrix([[1, 0], [0.5, 4]])",
    "math.sparse([[1, 0], [0.5, 4]])",
    "new Matrix([[1, 0], [0.5, 4]])",
    "[Float32Array.of(1, 0), Float32Array.of(0.5, 4)]",
  ])
    assert.deepEqual(await tableOf(code), ["0|1", "number|number", "1|0", "0.5|4", "2 rows × 2 columns"], code);
  assert.equal(
    (await tableOf("math.matrix([[math.complex(1, 2), math.fraction(1, 3), math.bignumber(1.5)]])"))[2],
    "1 + 2i|1/3|1.5",
  );
  assert.equal((await tableOf("Matrix.zeros(3000, 2000)")).at(-1), "3,000 rows × 2,000 columns");
});

test("Tab knows the columns of a frame", async () => {
  await k.ok(
    'const trips = pl.DataFrame({ "start city": ["a"], stops: [1] }), table = aq.table({ speed: [1] }), result = await duck.run("select 1 stay")',
  );
  const matches = async (code) => (await k.ask("complete_request", { code, cursor_pos: code.length })).matches;
  assert.deepEqual(await matches('trips.select(pl.col("st'), ["start city", "stops"]);
  assert.deepEqual(await matches("display.vegaLite({ data: result, encoding: { x: { field: 's"), ["stay"]);
  await k.ask("inspect_request", { code: "table", cursor_pos: 1, detail_level: 0 });
  assert.deepEqual(await matches("table.filter((row) => row.sp"), ["speed"]);
});
