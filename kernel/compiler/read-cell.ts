import { parse, walk, type Parsed } from "../../scheduler/syntax/index.ts";
import { bracketTrailingObject } from "./trailing-object.ts";

/** A cell as it was written, and its syntax tree. With errors, the tree may be empty. */
export interface WrittenCell extends Parsed {
  text: string;
  jsx: boolean;
  /** Where `OPENING` was put into the text. */
  bracketedAt?: number | undefined;
}

/** Only the analysis of scopes needs them, and it reads the transpiled code. */
const WITHOUT_RANGES = { range: false };

function readAs(plain: string, lang: "ts" | "tsx"): WrittenCell {
  const parsed = parse(plain, lang, WITHOUT_RANGES);
  const bracketed = bracketTrailingObject(plain, parsed, lang);
  const { program, errors } = bracketed ? parse(bracketed.source, lang) : parsed;
  return { text: bracketed?.source ?? plain, program, errors, jsx: lang === "tsx", bracketedAt: bracketed?.offset };
}

/** `<b>x</b>; <i>y</i>` can also be read as a cast and a regular expression. */
function hasCast({ program }: WrittenCell): boolean {
  let has = false;
  walk(program, (node) => void (has ||= node.type === "TSTypeAssertion"));
  return has;
}

function placeOfError({ errors }: WrittenCell): number {
  return Math.max(0, ...(errors[0]?.labels.map(({ start }) => start) ?? []));
}

/** The errors of a cell that cannot be read at all are those of the reading that got furthest. */
export function readCell(typed: string): WrittenCell {
  const plain = typed.replace(/^(\s*)#!/, "$1//");
  const cell = readAs(plain, "ts");
  const mayHaveJsx = plain.includes("</") || plain.includes("/>");
  if (cell.errors.length === 0 && !(mayHaveJsx && hasCast(cell))) return cell;
  const withJsx = plain.includes("<") ? readAs(plain, "tsx") : cell;
  if (withJsx.errors.length === 0) return withJsx;
  if (cell.errors.length === 0) return cell;
  const { program, errors } = parse(cell.text, "js", { sourceType: "script" });
  if (errors.length === 0) return { ...cell, program, errors };
  return mayHaveJsx && (placeOfError(withJsx) > placeOfError(cell) || /regular expr/.test(cell.errors[0]!.message))
    ? withJsx
    : cell;
}
