import type * as Oxc from "oxc-parser";
import { withoutExport, type Node } from "../../scheduler/syntax/index.ts";
import { findTopLevel } from "./declarations.ts";

/**
 * TypeScript moves a cell that has a top-level `using` into a try block, and makes its constants `var`s. Gives the
 * statements that were the cell's top level, and the names that must become constant again.
 */
export function lookInsideUsing(statements: Node[], written: Oxc.Program): { body: Node[]; constants: string[] } {
  const last = statements.at(-1);
  if (last?.type !== "TryStatement") return { body: statements, constants: [] };
  const original = written.body.map(withoutExport).filter((node) => !("declare" in node && node.declare));
  if (!original.some((node) => node.type === "VariableDeclaration" && node.kind.endsWith("using"))) {
    return { body: statements, constants: [] };
  }
  // The statement before the block declares the list of what to dispose of, which is this run's alone.
  const body = [...statements.slice(0, -2), ...last.block.body];
  const compiled = findTopLevel(body).names;
  const constants = [...findTopLevel(original).names].filter(
    ([name, kind]) => kind === "const" && compiled.get(name) === "var",
  );
  return { body, constants: constants.map(([name]) => name) };
}
