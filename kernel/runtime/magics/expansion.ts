import { parseArgsStringToArgv } from "string-argv";
import { evaluate, type Cell } from "../cells/evaluate.ts";
import { isDefined } from "../variables/variables.ts";
import { readCommand } from "./command-line.ts";
import type { Slot } from "./command-values.ts";
import { MagicError } from "./magic-error.ts";

// The values of the `{expression}`s in a command, or in a magic's arguments.

/** Holds a value's place while a line is split into words. */
const PLACE = "\uE000";

function textOf(value: unknown, { expression }: Slot): string {
  // `rm -r {folder}/cache` must not run on a guess.
  if (value === undefined || value === null)
    throw new MagicError(`{${expression}} is ${value}, so the command was not run`);
  const hasNoText = typeof value === "object" && (value.toString as unknown) === Object.prototype.toString;
  return hasNoText ? JSON.stringify(value) : String(value as string);
}

export async function valuesFor(parts: (string | Slot)[], { cellId }: Cell): Promise<string[]> {
  const values: string[] = [];
  for (const slot of parts.filter((part) => typeof part !== "string")) {
    const source = `(${slot.expression})`;
    const [value] = await evaluate(source, { cellId: `${cellId}.${values.length + 1}`, typed: source });
    values.push(textOf(value, slot));
  }
  return values;
}

/** A value stays inside its word. */
export async function wordsWithValues(
  args: string,
  cell: Cell,
  split: (line: string) => string[] = parseArgsStringToArgv,
): Promise<string[]> {
  // With no shell, a backslash is a part of a path.
  const parts = readCommand(args, isDefined, true);
  const values = await valuesFor(parts, cell);
  const line = parts.map((part) => (typeof part === "string" ? part : PLACE)).join("");
  return split(line).map((word) => word.replaceAll(PLACE, () => values.shift() ?? ""));
}
