import type { DisplayContent } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { currentRequest } from "../thread/current.ts";
import { evaluate, type Cell, type CellResult } from "./evaluate.ts";

export interface Placement {
  /** True for the pool, or the name of a caller. */
  thread: string | boolean;
  isEverywhere: boolean;
}

/** Runs a part of a cell. `lead` is the length of the kernel's own code at its start. */
export type Runner = (source: string, lead?: number) => Promise<CellResult>;

const threadCells = part(() => import("./thread-cells.ts"));
const everywhere = part(() => import("./everywhere.ts"));
let hasRunEverywhere = false;

/** A value stays on its thread, so it is formatted there, and handed to `takeShown`. */
export function runnerFor(
  cell: Cell,
  { thread, isEverywhere }: Placement,
  takeShown: (shown: DisplayContent | undefined) => void,
): Runner {
  hasRunEverywhere ||= isEverywhere;
  if (hasRunEverywhere && !isEverywhere) everywhere.load().stopRunningEverywhere(currentRequest().cell!);
  if (isEverywhere) return (source) => everywhere.load().runEverywhere(source, cell);
  if (thread === false) return (source, lead) => evaluate(source, { ...cell, lead });
  const count = currentRequest().about?.executionCount ?? 0;
  return async (source) => {
    const { runOnCaller, runInPool } = threadCells.load();
    takeShown(await (thread === true ? runInPool(source, cell, count) : runOnCaller(thread, source, cell, count)));
    return [undefined];
  };
}
