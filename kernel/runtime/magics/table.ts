import type { Payload } from "../../../protocol/messages.ts";
import { checkFunction, invalid } from "../../../scheduler/basics.ts";
import type { Cell, CellResult } from "../cells/evaluate.ts";
import type { Placement, Runner } from "../cells/run-in-mode.ts";

export interface MagicContext {
  /** The rest of the magic's line. */
  args: string;
  /** For a `%%` magic, the rest of the cell. */
  body: string;
  /** Runs TypeScript as a cell would, and gives its last value in an array, where a promise stays a promise. */
  evaluate(this: void, code: string): Promise<[value: unknown]>;
  /** For code that begins with `lead` characters which the user did not type. @internal */
  evaluate(this: void, code: string, lead: number): Promise<[value: unknown]>;
}

/** The cell that a magic stands in. @internal */
export interface MagicHost extends Placement {
  cell: Cell;
  run: Runner;
  payload: Payload[];
  /** The files that `%run` is inside. */
  files?: string[] | undefined;
}

/** What the built-in magics are given. @internal */
export interface BuiltInContext extends MagicContext {
  host: MagicHost;
  /** What becomes of the magic's value. */
  use: "assigned" | "shown" | "none";
  /** Runs another cell, magics and all. */
  runCell(this: void, code: string, host: MagicHost): Promise<CellResult>;
}

export interface Magic {
  /** One line, for `%help` and completion. */
  description?: string;
  /** What it returns is the cell's result, unless more follows. */
  run(context: MagicContext): unknown;
}

/** By name, with its `%` or `%%`. @internal */
export const magicTable = new Map<string, Magic>();

export const magics = {
  /** Adds or replaces a magic. `name` or `%name` takes a line, and `%%name` the whole cell. */
  register(name: string, magic: Magic | Magic["run"]): void {
    if (typeof name !== "string" || !/^%{0,2}[A-Za-z_][\w-]*$/.test(name))
      throw invalid("name", "a word such as sql or %%sql", name);
    const entry = typeof magic === "function" ? { run: magic } : magic;
    checkFunction("run", Reflect.get(Object(entry) as object, "run"));
    magicTable.set(name.startsWith("%") ? name : `%${name}`, entry);
  },
};
