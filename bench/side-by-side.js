import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Kernel } from "../test/support/kernel.js";
import { root, temporaryFolder } from "../test/support/machine.js";
import { kernels, peersPython } from "./peers.js";
import { figure, median, printTable, repeat, timed, verdict } from "./report.js";

const LINES = 100_000;
const CODE = {
  js: {
    small: "1 + 1",
    print: `for (let i = 0; i < ${LINES}; i++) console.log(String(i))`,
    loop: "for (let i = 0; i < 3e7; i++) s += Math.sqrt(i)",
  },
  python: {
    small: "1 + 1",
    print: `for i in range(${LINES}): print(i)`,
  },
};

/** Asks until an answer is seen on iopub, which is how a client knows that its subscription has arrived. */
async function waitForKernel(kernel) {
  const asked = [];
  const ask = () => asked.push(kernel.send("kernel_info_request"));
  ask();
  await kernel.until(() => asked[0].reply);
  const timer = setInterval(ask, 5);
  await kernel.until(() => asked.some(({ idle }) => idle)).finally(() => clearInterval(timer));
}

/** The resident memory of the kernel's process group, in MB. */
function memoryOf(kernel) {
  const rows = execFileSync("ps", ["-A", "-o", "pgid=,rss="], { encoding: "utf8" })
    .trim()
    .split("\n")
    .map((row) => row.trim().split(/\s+/).map(Number));
  return rows.reduce((sum, [group, kilobytes]) => sum + (group === kernel.process.pid ? kilobytes / 1024 : 0), 0);
}

async function timePrinting(kernel, code) {
  const start = performance.now();
  const cell = kernel.submit(code);
  const hasLastLine = () => cell.iopub.slice(-4).some(({ content }) => content.text?.includes(String(LINES - 1)));
  await kernel.until(hasLastLine, "last line", 60_000);
  const took = performance.now() - start;
  await kernel.finish(cell);
  return cell.stdout.split("\n").length === LINES + 1 ? took : NaN;
}

/** Through jupyter_client. If the kernel stops answering, the times that it got through still count. */
function timeColdStart(kernel) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, XDG_STATE_HOME: temporaryFolder() };
  const { stdout } = spawnSync(peersPython(), [join(root, "bench/cold_start.py"), JSON.stringify(kernel)], {
    env,
    encoding: "utf8",
  });
  return JSON.parse(stdout);
}

async function timeHeavyCells(kernel, { small, print, loop }, result) {
  await kernel.ok(small);
  await sleep(1000);
  result.memory = memoryOf(kernel);
  if (loop) {
    result.inFunction = await timed(() => kernel.ok(`(() => { let s = 0; ${loop}; return s })()`));
    result.topLevel = await timed(() => kernel.ok(`let s = 0; ${loop}; s`));
  }
  result.printing = await timePrinting(kernel, print);
}

async function measureRound({ argv, folder = temporaryFolder(), language }) {
  const result = timeColdStart({ argv, folder, language });
  const kernel = await Kernel.start({ argv, folder, connection: { transport: "tcp" }, ready: waitForKernel });
  kernel.keepsAll = false;
  try {
    await timeHeavyCells(kernel, CODE[language], result);
  } catch (error) {
    console.log(`  ${error.message.split("\n")[0].slice(0, 120)}`);
  } finally {
    await kernel.stop();
  }
  return result;
}

export async function compareKernels(rounds) {
  const all = kernels();
  const results = await repeat(rounds, (round) =>
    repeat(
      all.length,
      (index) => (console.log(`Round ${round + 1} of ${rounds}: ${all[index].name}`), measureRound(all[index])),
    ),
  );
  const medians = (read) => all.map((_, index) => median(results.map((round) => read(round[index]))));
  const named = (name) => (values) => values[all.findIndex((kernel) => kernel.name === name)];
  const best = (values) => Math.min(...values.slice(1).filter(Number.isFinite));
  const row = (title, read, against, share, target) => {
    const values = medians(read);
    const ratio = values[0] / against(values);
    return [title, ...values.map(figure), figure(ratio), target, verdict(ratio, share)];
  };
  printTable([
    ["Measure", ...all.map(({ name }) => name), "Ratio", "Target", ""],
    row("Launch to first result, ms", ({ launch }) => launch, best, 1, "the best peer's"),
    row("Each of the first 100 cells, ms", ({ cell }) => cell, best, 0.85, "0.85 of the best peer"),
    row("200 queued cells, ms", ({ queued }) => queued, best, 0.7, "0.7 of the best peer"),
    row("100,000 printed lines, ms", ({ printing }) => printing, best, 0.2, "0.2 of the best peer"),
    row(
      "Memory when idle, MB",
      ({ memory }) => memory,
      () => 90,
      1,
      "90 MB",
    ),
    row("Top-level loop, ms", ({ topLevel }) => topLevel, named("IJavascript"), 1, "IJavascript's"),
    row(
      "The same, times that in a function",
      ({ topLevel, inFunction }) => topLevel / inFunction,
      () => 1.5,
      1,
      "1.5",
    ),
  ]);
}
