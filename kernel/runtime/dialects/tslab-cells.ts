import { compileCell } from "../../compiler/compile-cell.ts";
import { cellModules } from "../modules/import.ts";
import { notebookFolder } from "../thread/folder.ts";
import { valueOf } from "../variables/variables.ts";

// The tags that tslab reads from a doc comment at the top of a cell.

const LEADING_COMMENTS = /^(?:\s*(?:\/\/.*|\/\*[^]*?\*\/))+/;

/** Its variables are the notebook's, like those of any cell. The module reads them from there. */
function moduleOf(code: string): Record<string, unknown> {
  const no = (): boolean => false;
  const options = { config: {}, folder: notebookFolder(), isReserved: no, isShadowed: no, isPrivate: no };
  const names = compileCell(code, { ...options, declarations: "shared" }).plan.declared.keys();
  return Object.fromEntries(Array.from(names, (name) => [name, valueOf(name)]));
}

/** Says whether the cell is to be run. */
export function takeTags(code: string): boolean {
  const comments = LEADING_COMMENTS.exec(code)?.[0] ?? "";
  const name = /[\s*]@module[ \t]+(\w+)(?![^\s*])/.exec(comments)?.[1];
  if (name) cellModules.set(`./${name}`, () => moduleOf(code));
  return !/[\s*]@browser\b/.test(comments) || /[\s*]@node\b/.test(comments);
}
