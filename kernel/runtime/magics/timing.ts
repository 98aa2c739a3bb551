import { RUNTIME } from "../../../scheduler/basics.ts";
import { checkpoint } from "../../../scheduler/index.ts";
import { parse } from "../../../scheduler/syntax/index.ts";
import { inPlace } from "../../common/magic-syntax.ts";
import { print } from "../output/publish.ts";
import { MagicError } from "./magic-error.ts";
import type { MagicContext } from "./table.ts";

const ROUNDS = 7;
const ROUND_MS = 50;
/** Slow code gets fewer rounds, but at least three. */
const BUDGET_MS = 5000;

function duration(ms: number): string {
  const [factor, unit] = ms >= 1000 ? [1e-3, "s"] : ms >= 1 ? [1, "ms"] : ms >= 1e-3 ? [1e3, "µs"] : [1e6, "ns"];
  return `${Number((ms * factor).toPrecision(3))} ${unit}`;
}

export async function time(code: string, evaluate: MagicContext["evaluate"]): Promise<[unknown]> {
  const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
  try {
    return await evaluate(code);
  } finally {
    const { user, system } = process.cpuUsage(cpuBefore);
    print(
      "stdout",
      `Wall time: ${duration(performance.now() - start)}, CPU time: ${duration((user + system) / 1000)}\n`,
    );
  }
}

export async function timeit(typed: string, evaluate: MagicContext["evaluate"]): Promise<[undefined]> {
  const [options = ""] = /^\s*(?:-[nr] *\d+\s+)*/.exec(typed) ?? [];
  const [givenRuns, givenRounds] = ["n", "r"].map((letter) =>
    Number(new RegExp(`-${letter} *(\\d+)`).exec(options)?.[1]),
  );
  const code = inPlace(typed, options.length);
  if (code.trim() === "") throw new MagicError("%timeit needs code to time");
  const [left, kept] = [`${RUNTIME}_left`, `${RUNTIME}_kept`];
  const [only, ...more] = parse(code, "ts").program.body;
  // Keeping the value stops V8 from dropping the work. A promise is waited for, as it would be at a cell's end.
  const isExpression = only?.type === "ExpressionStatement" && more.length === 0;
  const head = `(async(${left})=>{let ${kept};while(${left}-->0){${isExpression ? `${kept}=(` : ""}`;
  const body = isExpression
    ? `${code.slice(0, only.expression.end)}\n);if(${kept} instanceof Promise)await ${kept}`
    : code;
  const [loop] = await evaluate(`${head}${body}\n}return[${kept}]})`, head.length);
  if (typeof loop !== "function") throw new MagicError("%timeit cannot be used in a thread cell");
  const measure = async (runs: number): Promise<number> => {
    checkpoint();
    const start = performance.now();
    await (loop as (runs: number) => Promise<unknown>)(runs);
    return performance.now() - start;
  };
  let runs = givenRuns || 1;
  for (let took; !givenRuns && (took = await measure(runs)) < ROUND_MS;) runs *= took < ROUND_MS / 10 ? 10 : 2;
  const times: number[] = [];
  const deadline = performance.now() + BUDGET_MS;
  const needsMore = (): boolean =>
    givenRounds
      ? times.length < givenRounds
      : times.length < 3 || (times.length < ROUNDS && performance.now() < deadline);
  while (needsMore()) times.push((await measure(runs)) / runs);
  const mean = times.reduce((sum, each) => sum + each) / times.length;
  const deviation = Math.sqrt(times.reduce((sum, each) => sum + (each - mean) ** 2, 0) / times.length);
  const method = `mean ± standard deviation of ${times.length} rounds of ${runs.toLocaleString("en")}`;
  print("stdout", `${duration(mean)} ± ${duration(deviation)} per run (${method})\n`);
  return [undefined];
}
