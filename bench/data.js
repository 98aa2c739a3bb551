import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cache, caller } from "async-node-kernel/scheduler";
import { Piscina } from "piscina";
import { makeTable } from "./piscina-tasks.js";
import { alternate, fastest, repeat, timed } from "./report.js";

const ROUNDS = 3;
const TASK_MS = 100;
const SEEDS = Array.from({ length: 40 }, (_, index) => index + 1);
const filename = fileURLToPath(new URL("piscina-tasks.js", import.meta.url));

/** A function over a new table, so that no thread has seen it, and each measure pays for sending it. */
function newJob(count, rounds) {
  const rows = makeTable(count);
  const fit = (seed) => {
    let sum = 0;
    for (let round = 0; round < rounds; round++) for (const row of rows) sum += Math.sin(row.km * seed + round);
    return sum;
  };
  return { rows, fit };
}

async function roundsPerTask() {
  const { fit } = newJob(1e5, 20);
  const [ms] = await fastest(15, () => timed(() => fit(20)));
  return Math.round((20 * TASK_MS) / ms);
}

async function byHand(options, work) {
  const pool = new Piscina({ filename, minThreads: 2, maxThreads: 2, ...options });
  await work(pool);
  await pool.destroy();
}

async function measureTable() {
  const rounds = await roundsPerTask();
  const measure = (work, count = 1e5) => {
    return () => {
      const job = newJob(count, rounds);
      return timed(() => work(job));
    };
  };
  const [alone, mapped, together, bare] = await alternate(
    5,
    measure(({ fit }) => SEEDS.map(fit)),
    measure(({ fit }) => caller.map(SEEDS, fit)),
    measure(({ fit }) => Promise.all(SEEDS.map((seed) => caller.toThread(fit, seed)))),
    measure(({ rows }) =>
      byHand({ workerData: { rows } }, (pool) =>
        Promise.all(SEEDS.map((seed) => pool.run({ seed, rounds }, { name: "fit" }))),
      ),
    ),
  );
  const few = ({ fit }) => caller.map(SEEDS.slice(0, 4), fit);
  return [
    ["caller.map, 40 tasks over 100,000 rows / one thread", mapped, alone, 0.7],
    ["The same with Promise.all of toThread / one thread", together, alone, 0.85],
    ["The same map / by hand on bare piscina", mapped, bare],
    ["4 tasks over 1,000,000 rows / over 100,000", ...(await alternate(ROUNDS, measure(few, 1e6), measure(few))), 15],
  ];
}

async function measureCache() {
  const directory = mkdtempSync(join(tmpdir(), "ank-bench-"));
  const { rows, fit } = newJob(1e5, 1);
  const cached = cache(fit, { directory });
  await cached(1);
  // Several in a row, so that each side pays for collecting its own garbage.
  const meanOf = (action) => async () => (await timed(() => repeat(5, action))) / 5;
  const times = await alternate(
    5,
    meanOf(() => cached(1)),
    meanOf(() => structuredClone(rows).length),
  );
  rmSync(directory, { recursive: true });
  return ["A cache hit over that table / one structuredClone of it", ...times, 0.2];
}

async function measureTinyItems() {
  const [million, tenMillion] = [1e6, 1e7].map((length) => Array.from({ length }, (_, n) => n));
  const root = (n) => Math.sqrt(n);
  const chunks = Array.from({ length: 16 }, (_, index) => index * 62_500);
  const inChunks = (pool) =>
    Promise.all(chunks.map((at) => pool.run(million.slice(at, at + 62_500), { name: "roots" })));
  const [mapped, plain, bare, more] = await alternate(
    ROUNDS,
    () => timed(() => caller.map(million, root)),
    () => timed(() => million.map(root)),
    () => timed(() => byHand({}, async (pool) => (await inChunks(pool)).flat())),
    () => timed(() => caller.map(tenMillion, root)),
  );
  return [
    ["caller.map of 1,000,000 tiny items / a plain map", mapped, plain],
    ["The same / by hand on bare piscina", mapped, bare],
    ["10,000,000 tiny items / 1,000,000", more, mapped, 15],
  ];
}

/** Rows of title, our time, the time it is compared with, and the target for their ratio if there is one. */
export async function measureData() {
  caller.pool.configure({ minThreads: 2, maxThreads: 2 });
  return [...(await measureTable()), await measureCache(), ...(await measureTinyItems())];
}
