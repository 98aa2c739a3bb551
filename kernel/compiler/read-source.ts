import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { decodeText, encodingOf } from "../../protocol/text-file.ts";
import { part } from "../../scheduler/basics.ts";
import { commentsIn, parse } from "../../scheduler/syntax/index.ts";
import { positionAt } from "./source-error.ts";

const notebooks = part(() => import("./notebook-module.ts"));

/** What a decoder puts in the place of bytes that it cannot read. */
const UNREADABLE = "\uFFFD";

/** A letter of some code page does no harm in a comment. */
function firstInCode(text: string, file: string): number {
  let from = 0;
  const comments = /\.(json|ipynb)$/.test(file) ? [] : commentsIn(text, file);
  for (const { start, end } of comments) {
    if (text.slice(from, start).includes(UNREADABLE)) break;
    from = end;
  }
  return text.indexOf(UNREADABLE, from);
}

/** Reads code or JSON in UTF-8 or UTF-16. Any other encoding is an error, since its letters cannot be known. */
export function readText(file: string): string {
  const bytes = readFileSync(file);
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") throw new SyntaxError(`${file} is in UTF-32. Save it as UTF-8.`);
  const text = decodeText(bytes);
  const offset = encoding === "utf-8" && !isUtf8(bytes) ? firstInCode(text, file) : -1;
  if (offset < 0) return text;
  const { line } = positionAt(text, offset);
  throw new SyntaxError(
    `${file} is not in UTF-8: line ${line} has letters of a legacy code page, such as Windows-1252. Save it as UTF-8.`,
  );
}

export function readJson(file: string): string {
  const text = readText(file);
  try {
    JSON.parse(text);
  } catch (error) {
    throw new SyntaxError(`${file} is not valid JSON: ${(error as Error).message}`);
  }
  return text;
}

/** The code of a file. For a notebook, that of its cells as one module. */
export function readSource(file: string): string {
  return file.endsWith(".ipynb") ? notebooks.load().moduleOfNotebook(readJson(file), file) : readText(file);
}

export function hasJsx(file: string, text: string): boolean {
  return file.endsWith(".ipynb") ? parse(text, "ts").errors.length > 0 && text.includes("<") : file.endsWith("x");
}

/** Node has read `text` as UTF-8, whatever the file is in. */
export function readAgainIfGarbled(file: string, text: string): string {
  return text.includes(UNREADABLE) || text.includes("\0") ? readSource(file) : text;
}
