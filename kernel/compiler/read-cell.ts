import { parse, type Parsed } from "../../scheduler/syntax/index.ts";
import { bracketTrailingObject } from "./trailing-object.ts";

/** A cell as it was written, and its syntax tree. With errors, the tree may be empty. */
export interface WrittenCell extends Parsed {
  text: string;
  jsx: boolean;
  /** Where `OPENING` was put into the text. */
  bracketedAt?: number | undefined;
}

function readAs(plain: string, lang: "ts" | "tsx"): WrittenCell {
  const parsed = parse(plain, lang);
  const bracketed = bracketTrailingObject(plain, parsed, lang);
  const { program, errors } = bracketed ? parse(bracketed.source, lang) : parsed;
  return { text: bracketed?.source ?? plain, program, errors, jsx: lang === "tsx", bracketedAt: bracketed?.offset };
}

/** The errors of a cell that cannot be read at all are those that it has as TypeScript. */
export function readCell(typed: string, allowsJsx: boolean): WrittenCell {
  const plain = typed.replace(/^(\s*)#!/, "$1//");
  const cell = readAs(plain, "ts");
  if (cell.errors.length === 0) return cell;
  const withJsx = allowsJsx ? readAs(plain, "tsx") : cell;
  if (withJsx.errors.length === 0) return withJsx;
  const { program, errors } = parse(cell.text, "js", { sourceType: "script" });
  return errors.length === 0 ? { ...cell, program, errors } : cell;
}
