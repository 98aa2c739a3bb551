import { types } from "node:util";
import type { DisplayContent } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { currentContext, packing, registerOwn, stoppedScope } from "../../../scheduler/embedding.ts";
import { caller } from "../../../scheduler/index.ts";
import { cellLabel } from "../../common/cell-label.ts";
import type { CellPlan } from "../../compiler/compile-cell.ts";
import { CELL } from "../../compiler/names.ts";
import { formatResult } from "../display/result.ts";
import { print } from "../output/publish.ts";
import { livesOn, settleOn } from "../variables/residents.ts";
import { isReserved, isShadowed } from "../variables/shadows.ts";
import { declare, expectUses } from "../variables/variables.ts";
import { bindImports } from "./bind-imports.ts";
import { CellHandle } from "./cell-handle.ts";
import { prepare, type Cell, type CellFunction } from "./evaluate.ts";
import { collectLeftovers, FarLeftovers } from "./far-leftovers.ts";

// A cell for another thread is compiled to a function like any other, and travels like any other.

type Shown = DisplayContent | undefined;

/** Runs a cell in the pool, and declares here the data it declared there. */
export async function runInPool(source: string, cell: Cell, count: number): Promise<Shown> {
  const { compiled, script, fn } = prepare(source, cell, { declarations: "local", earlierOutlines: () => undefined });
  await bindImports(compiled, cellLabel(cell.cellId));
  const { declared, shown } = await caller.toThread(runAndReturn, fn, count);
  expectUses(compiled.plan);
  for (const [name, value] of Object.entries(declared)) {
    declare(name, value, { constant: compiled.plan.declared.get(name) === "const", script });
  }
  return shown;
}

/** Runs a cell on a named caller, where its declarations stay. */
export async function runOnCaller(name: string, source: string, cell: Cell, count: number): Promise<Shown> {
  const target = caller.get({ name });
  const { compiled, script, fn } = prepare(source, cell, {
    isShadowed: (variable) => isShadowed(variable) || livesOn(target, variable),
    isPrivate: () => false,
    earlierOutlines: () => undefined,
  });
  await bindImports(compiled, cellLabel(cell.cellId));
  settleOn(target, compiled.plan.declared.keys());
  const label = cellLabel(cell.cellId);
  const leftovers = currentContext().scope?.request()?.parent;
  try {
    return await target.callSoon(runAndKeep, fn, compiled.plan, script.url, count, label);
  } finally {
    // A cell that was stopped leaves nothing.
    if (!stoppedScope()) void new FarLeftovers(target, label, leftovers).refresh();
  }
}

export async function runAndReturn(
  fn: CellFunction,
  count: number,
): Promise<{ declared: Record<string, unknown>; shown: Shown }> {
  const [value, declared = {}] = await fn({ isPromise: types.isPromise });
  const shown = await formatResult(value, count);
  // Back in the notebook, its functions see the notebook's variables, like those of any other cell.
  packing.load().leaveToGlobals(fn, (name, { isOutermost, object }) => {
    return isOutermost || (Object.hasOwn(object, CELL) && !isReserved(name));
  });
  for (const [name, data] of Object.entries(declared)) {
    try {
      packing.load().packResult(data, undefined, []);
    } catch (error) {
      delete declared[name];
      print("stderr", `"${name}" stays behind. ${(error as Error).message}\n`);
    }
  }
  return { declared, shown };
}

export async function runAndKeep(
  fn: CellFunction,
  plan: CellPlan,
  url: string,
  count: number,
  label: string,
): Promise<Shown> {
  collectLeftovers(label);
  const [value] = await new CellHandle(plan, { url }).run(fn);
  return formatResult(value, count);
}

registerOwn(
  { runAndReturn, runAndKeep },
  part(() => import("./thread-cells.ts")),
);
