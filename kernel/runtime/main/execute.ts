import type { DisplayContent, ExpressionResult, Payload } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { isCancellation } from "../../../scheduler/embedding.ts";
import { checkpoint, Interrupted } from "../../../scheduler/index.ts";
import type { CellOutcome, ExecuteWork } from "../../common/thread-messages.ts";
import { startsWithMagic } from "../../compiler/magic-syntax.ts";
import { evaluate, type Cell, type CellResult } from "../cells/evaluate.ts";
import { format, formatResult } from "../display/result.ts";
import { errorContent } from "../errors/traceback.ts";
import { currentRequest } from "../thread/current.ts";
import { mendWorkingFolder } from "../thread/folder.ts";
import { untilReleased } from "../thread/holds.ts";
import { variable } from "../variables/variables.ts";

/** A cell that was stopped itself is reported by its own reason, in `requests.ts`. */
const NOT_ITS_OWN = "This cell was not stopped. It waited for work that was, or in a queue that still held such work.";

export const magics = part(() => import("../magics/run.ts"));
const threadCells = part(() => import("../cells/thread-cells.ts"));
const everywhere = part(() => import("../cells/everywhere.ts"));
let hasRunEverywhere = false;
const EXIT = /^\s*(exit|quit)(?:\(\))?;?\s*$/;

/** Runs an execute request. Errors are described in here, where code of theirs that hangs can still be stopped. */
export async function execute(work: ExecuteWork): Promise<CellOutcome> {
  const { code, cellId, count, thread } = work;
  const cell: Cell = { cellId, typed: code };
  const payload: Payload[] = [];
  let result: DisplayContent | undefined;
  const runElsewhere = async (source: string): Promise<CellResult> => {
    // The value stays on its thread, so it is formatted there.
    result = await (typeof thread === "string"
      ? threadCells.load().runOnCaller(thread, source, cell, count)
      : threadCells.load().runInPool(source, cell, count));
    return [undefined];
  };
  const runHere = (source: string, lead?: number): Promise<CellResult> =>
    work.isEverywhere ? everywhere.load().runEverywhere(source, cell) : evaluate(source, { ...cell, lead });
  const run = thread === false ? runHere : runElsewhere;
  hasRunEverywhere ||= work.isEverywhere;
  if (hasRunEverywhere && !work.isEverywhere) everywhere.load().stopRunningEverywhere(currentRequest().cell!);
  try {
    mendWorkingFolder();
    const word = EXIT.exec(code)?.[1];
    if (word && !variable(word)) {
      payload.push({ source: "ask_exit", keepkernel: false });
    } else {
      const [value] = await (startsWithMagic(code) ? magics.load().runWithMagics(code, run) : run(code));
      await untilReleased();
      result = (await formatResult(value, count)) ?? result;
    }
  } catch (error) {
    const content = errorContent(error);
    if (isFromStop(error)) content.traceback.push(NOT_ITS_OWN);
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
