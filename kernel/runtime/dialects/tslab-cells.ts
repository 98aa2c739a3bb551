import { types } from "node:util";
import { cellLabel } from "../../common/cell-label.ts";
import { readCell } from "../../compiler/read-cell.ts";
import { bindImports } from "../cells/bind-imports.ts";
import { prepare, type Cell } from "../cells/evaluate.ts";
import { cellModules, type Namespace } from "../modules/import.ts";

// The tags that tslab reads from a doc comment at the top of a cell.

const LEADING_COMMENTS = /^(?:\s*(?:\/\/.*|\/\*[^]*?\*\/))+/;

/** With `var` and `=`, it is as long as `export default`. */
const DEFAULT = "$default";

function withNamedDefault(code: string): string {
  const statement = readCell(code).program.body.find(({ type }) => type === "ExportDefaultDeclaration");
  if (statement?.type !== "ExportDefaultDeclaration") return code;
  const { declaration } = statement;
  const name = "id" in declaration ? declaration.id?.name : undefined;
  if (name) return `${code}\n;const ${DEFAULT} = ${name}`;
  return `${code.slice(0, statement.start)}var ${DEFAULT} =${code.slice(statement.start + "export default".length)}`;
}

/** Runs the cell once more, with variables of its own. */
async function moduleOf(cell: Cell): Promise<Namespace> {
  const { compiled, fn } = prepare(withNamedDefault(cell.typed), cell, { declarations: "local" });
  await bindImports(compiled, cellLabel(cell.cellId));
  const [, { [DEFAULT]: byDefault, ...named } = {}] = await fn({ isPromise: types.isPromise });
  return byDefault === undefined ? named : { ...named, default: byDefault };
}

/** Says whether the cell is to be run. */
export function takeTags(cell: Cell): boolean {
  const comments = LEADING_COMMENTS.exec(cell.typed)?.[0] ?? "";
  const name = /[\s*]@module[ \t]+(\w+)(?![^\s*])/.exec(comments)?.[1];
  let module: Promise<Namespace> | undefined;
  if (name) cellModules.set(`./${name}`, () => (module ??= moduleOf(cell)));
  return !/[\s*]@browser\b/.test(comments) || /[\s*]@node\b/.test(comments);
}
