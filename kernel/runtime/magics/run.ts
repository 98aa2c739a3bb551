import { closest, distance } from "fastest-levenshtein";
import { checkpoint } from "../../../scheduler/index.ts";
import { inPlace, timesCode, type MagicCall } from "../../common/magic-syntax.ts";
import { findMagics } from "../../compiler/find-magics.ts";
import type { CellResult } from "../cells/evaluate.ts";
import { declare, isDefined, remove } from "../variables/variables.ts";
import { isBuiltIn } from "./built-in.ts";
import { runCommand } from "./commands.ts";
import { MagicError } from "./magic-error.ts";
import { magicTable, type BuiltInContext, type Magic, type MagicHost } from "./table.ts";

const COMMAND: Magic = { run: (context) => runCommand(context as BuiltInContext) };
/** These give their value in an array, so that a Pending stays one. */
const RUNS_CODE = /^(time|timeit|thread)$/;
let handedCount = 0;

export function listMagics(): [name: string, description: string][] {
  return [...magicTable].map(([name, { description = "" }]) => [name, description]);
}

function find({ name, takesBody }: MagicCall): Magic {
  if (name === "!") return COMMAND;
  const written = (takesBody ? "%%" : "%") + name;
  const magic = magicTable.get(written);
  if (magic) return magic;
  const nearest = closest(written, [...magicTable.keys()]);
  const hint = distance(written, nearest) <= Math.max(2, name.length / 2) ? `Did you mean ${nearest}? ` : "";
  throw new MagicError(`There is no magic ${written}. ${hint}%help lists them all.`);
}

function hasCode(text: string): boolean {
  return text.split("\n").some((line) => !/^\s*(\/\/|$)/.test(line));
}

/** Runs the statement that `call` ends, with its value. */
async function assign(code: string, call: MagicCall, value: unknown, { run }: MagicHost): Promise<void> {
  const name = `__value${++handedCount}x`;
  declare(name, value, { constant: true });
  try {
    await run(inPlace(code, call.assignedAt!, call.start) + name);
  } finally {
    remove([name]);
  }
}

/** `%time` with nothing after it is `%%time`. */
function takesRest(call: MagicCall, magic: Magic): boolean {
  return call.takesBody || (timesCode(call) && isBuiltIn(magic) && /^(-[nr] *\d+\s*)*$/.test(call.args));
}

async function perform(code: string, call: MagicCall, magic: Magic, host: MagicHost): Promise<CellResult> {
  const { args, argsAt, end, assignedAt } = call;
  const isOwn = isBuiltIn(magic);
  const bodyEnd = takesRest(call, magic) ? code.length : end;
  const keepsPlaces = isOwn && (RUNS_CODE.test(call.name) || call.name === "capture");
  const body = keepsPlaces ? inPlace(code, timesCode(call) ? argsAt : end, bodyEnd) : code.slice(end, bodyEnd);
  const evaluate = async (source: string, lead?: number): Promise<[unknown]> => {
    const [value] = await (lead === undefined ? runWithMagics(source, host) : host.run(source, lead));
    return [value];
  };
  const use = assignedAt !== undefined ? "assigned" : hasCode(code.slice(bodyEnd)) ? "none" : "shown";
  const context: BuiltInContext = { args, body, evaluate, host, use, runCell: runWithMagics };
  const given = magic.run(isOwn || magic === COMMAND ? context : { args, body, evaluate });
  const settled: unknown[] = [given instanceof Promise ? await given : given];
  const [value] = isOwn && RUNS_CODE.test(call.name) ? (settled[0] as CellResult) : settled;
  checkpoint();
  if (assignedAt === undefined) return [value];
  await assign(code, call, value, host);
  return [undefined];
}

/** Runs a cell's magics, and the TypeScript between them, in order. */
export async function runWithMagics(code: string, host: MagicHost): Promise<CellResult> {
  // All are looked up first, so that a misspelt one does not leave the cell half run.
  const calls = findMagics(code, isDefined).map((call) => ({ call, magic: find(call) }));
  if (calls.length === 0) return host.run(code);
  const startOf = ({ assignedAt, start }: MagicCall): number => assignedAt ?? start;
  const isInParts = calls.some(
    ({ call }, index) => call.assignedAt !== undefined || hasCode(code.slice(calls[index - 1]?.call.end, call.start)),
  );
  if (isInParts && host.isEverywhere)
    throw new MagicError(
      'In a cell with "everywhere", magics and commands must come before the code, and cannot be assigned',
    );
  let result: CellResult = [undefined];
  let from = 0;
  for (const { call, magic } of calls) {
    if (hasCode(code.slice(from, startOf(call)))) await host.run(inPlace(code, from, startOf(call)));
    checkpoint();
    result = await perform(code, call, magic, host);
    if (takesRest(call, magic)) return result;
    from = call.end;
  }
  return hasCode(code.slice(from)) ? host.run(inPlace(code, from)) : result;
}
