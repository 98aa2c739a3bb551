import { closest, distance } from "fastest-levenshtein";
import { checkpoint } from "../../../scheduler/index.ts";
import { inPlace, leadingMagics, timesCode, type MagicCall } from "../../compiler/magic-syntax.ts";
import type { CellResult } from "../cells/evaluate.ts";
import { isBuiltIn } from "./built-in.ts";
import { MagicError } from "./magic-error.ts";
import { magicTable, type Magic } from "./table.ts";

export function listMagics(): [name: string, description: string][] {
  return [...magicTable].map(([name, { description = "" }]) => [name, description]);
}

function find({ name, takesBody }: MagicCall): Magic {
  const written = (takesBody ? "%%" : "%") + name;
  const magic = magicTable.get(written);
  if (magic) return magic;
  const nearest = closest(written, [...magicTable.keys()]);
  const hint = distance(written, nearest) <= Math.max(2, name.length / 2) ? `Did you mean ${nearest}? ` : "";
  throw new MagicError(`There is no magic ${written}. ${hint}%help lists them all.`);
}

/** Runs a cell's leading magics in order, and then its TypeScript. */
export async function runWithMagics(
  code: string,
  run: (source: string, lead?: number) => Promise<CellResult>,
): Promise<CellResult> {
  const evaluate = async (source: string, lead?: number): Promise<[unknown]> => [(await run(source, lead))[0]];
  // All are looked up first, so that a misspelt one does not leave the cell half run.
  const calls = leadingMagics(code).map((call) => ({ call, magic: find(call) }));
  let result: CellResult = [undefined];
  for (const { call, magic } of calls) {
    const { args, argsAt, end } = call;
    const isTiming = timesCode(call) && isBuiltIn(magic);
    const takesBody = call.takesBody || (isTiming && args === "");
    const body = isTiming ? inPlace(code, argsAt, takesBody ? code.length : end) : takesBody ? code.slice(end) : "";
    const value = magic.run({ args, body, evaluate });
    // Timed code gives its value in an array, so that a Pending stays one.
    result = isTiming ? ((await value) as CellResult) : [value instanceof Promise ? await value : value];
    checkpoint();
    if (takesBody) return result;
  }
  const rest = inPlace(code, calls.at(-1)?.call.end ?? 0);
  return rest.trim() === "" ? result : run(rest);
}
