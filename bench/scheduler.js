import { AsyncLocalStorage } from "node:async_hooks";
import { fileURLToPath } from "node:url";
import { caller } from "async-node-kernel/scheduler";
import { Piscina } from "piscina";
import { crunch } from "./piscina-tasks.js";
import { alternate, timed } from "./report.js";

const ROUNDS = 9;

async function oneByOne(count, call) {
  for (let index = 0; index < count; index++) await call();
}

const together = (count, call) => Promise.all(Array.from({ length: count }, () => call()));

/** Rows of title, our time, the time it is compared with, and the target for their ratio. */
export async function measureScheduler() {
  const storage = new AsyncLocalStorage();
  const bare = new Piscina({
    filename: fileURLToPath(new URL("piscina-tasks.js", import.meta.url)),
    minThreads: 2,
    maxThreads: 2,
  });
  const compare = (ours, theirs) =>
    alternate(
      ROUNDS,
      () => timed(ours),
      () => timed(theirs),
    );
  const soon = (count) => () => together(count, () => caller.callSoon(() => {}));
  const pooled = (count) => () => together(count, () => caller.toThread(() => {}));
  caller.pool.configure({ minThreads: 2, maxThreads: 2 });
  const rows = [
    [
      "1,000 no-op toThread in turn / bare piscina",
      ...(await compare(
        () => oneByOne(1000, () => caller.toThread(() => {})),
        () => oneByOne(1000, () => bare.run(0, { name: "nothing" })),
      )),
      2,
    ],
    [
      "Two CPU-bound tasks / bare piscina",
      ...(await compare(
        () => together(2, () => caller.toThread(crunch, 1e8)),
        () => together(2, () => bare.run(1e8, { name: "crunch" })),
      )),
      1.15,
    ],
    [
      "100,000 callSoon / async calls in AsyncLocalStorage",
      ...(await compare(soon(1e5), () => storage.run(1, () => together(1e5, async () => {})))),
      5,
    ],
    [
      "The same, each awaited in turn",
      ...(await compare(
        () => oneByOne(1e5, () => caller.callSoon(() => {})),
        () => storage.run(1, () => oneByOne(1e5, async () => {})),
      )),
      5,
    ],
    ["200,000 callSoon / 20,000", ...(await compare(soon(2e5), soon(2e4))), 15],
    ["10,000 toThread / 1,000", ...(await compare(pooled(1e4), pooled(1e3))), 15],
  ];
  await bare.destroy();
  return rows;
}
