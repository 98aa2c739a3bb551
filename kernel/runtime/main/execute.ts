import type { DisplayContent, ExpressionResult, Payload } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { isCancellation } from "../../../scheduler/embedding.ts";
import { checkpoint, Interrupted } from "../../../scheduler/index.ts";
import type { CellOutcome, ExecuteWork } from "../../common/thread-messages.ts";
import { exitWordOf, mayHaveMagics } from "../../common/magic-syntax.ts";
import { evaluate, type Cell } from "../cells/evaluate.ts";
import { noteInput, noteResult } from "../cells/results.ts";
import { runnerFor } from "../cells/run-in-mode.ts";
import { format, formatResult, untilPictured } from "../display/result.ts";
import { errorContent } from "../errors/traceback.ts";
import { mendWorkingFolder } from "../thread/folder.ts";
import { finishCell } from "../thread/holds.ts";
import { variable } from "../variables/variables.ts";

/** A cell that was stopped itself is reported by its own reason, in `requests.ts`. */
const NOT_ITS_OWN =
  "This cell was not stopped. It waited for work that was. If a memo or a queue has kept that work, make a new one.";

export const magics = part(() => import("../magics/run.ts"));
const tslabCells = part(() => import("../dialects/tslab-cells.ts"));

/** Runs an execute request. Errors are described in here, where code of theirs that hangs can still be stopped. */
export async function execute(work: ExecuteWork): Promise<CellOutcome> {
  const { code, cellId, count } = work;
  const cell: Cell = { cellId, typed: code };
  const payload: Payload[] = [];
  let result: DisplayContent | undefined;
  const run = runnerFor(cell, work, (shown) => (result = shown));
  if (work.isCounted) noteInput(count, code);
  try {
    mendWorkingFolder();
    const word = exitWordOf(code);
    if (word && !variable(word)) {
      payload.push({ source: "ask_exit", keepkernel: false });
    } else if (!code.includes("/**") || tslabCells.load().takeTags(cell)) {
      const ran = mayHaveMagics(code) ? magics.load().runWithMagics(code, { ...work, cell, run, payload }) : run(code);
      const [value] = await finishCell(await ran);
      if (work.isCounted) noteResult(count, value);
      result = (await formatResult(value, count)) ?? result;
    }
  } catch (error) {
    const content = errorContent(error);
    if (isFromStop(error)) content.traceback.push(NOT_ITS_OWN);
    if (!isCancellation(error)) await untilPictured();
    return { status: "error", ...content };
  } finally {
    mendWorkingFolder();
  }
  const results: Record<string, ExpressionResult> = {};
  for (const [key, source] of Object.entries(work.userExpressions)) {
    results[key] = await evaluateExpression(source, `${cellId}.${Object.keys(results).length + 1}`);
  }
  return { status: "ok", payload, user_expressions: results, result };
}

function isFromStop(error: unknown): boolean {
  return isCancellation(error) && [error, (error as Error).cause].some((each) => each instanceof Interrupted);
}

async function evaluateExpression(source: string, cellId: string): Promise<ExpressionResult> {
  try {
    checkpoint();
    const [value] = await evaluate(source, { cellId, typed: source });
    return { status: "ok", ...(await format(value)) };
  } catch (error) {
    return { status: "error", ...errorContent(error) };
  }
}
