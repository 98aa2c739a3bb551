import type { Replies } from "../../protocol/messages.ts";
import { withoutMagics } from "../compiler/find-magics.ts";
import { leadingMagics } from "../common/magic-syntax.ts";
import { readCell } from "../compiler/read-cell.ts";

const INDENT = "  ";

/** Tells a console whether Enter should run the code or start another line. */
export function isComplete(typed: string): Replies["is_complete_request"] {
  // The body of a cell magic ends at an empty line.
  if (leadingMagics(typed).at(-1)?.takesBody)
    return /\n[ \t]*$/.test(typed) ? { status: "complete" } : { status: "incomplete", indent: "" };
  if (/^\s*(\?\??[\w$.%]+|[\w$.%]+\?\??)\s*$/.test(typed)) return { status: "complete" };
  if (/^\s*!.*\\$/.test(typed)) return { status: "incomplete", indent: "" };
  const { text: code, errors } = readCell(withoutMagics(typed));
  const [error] = errors;
  if (!error) return { status: "complete" };
  const start = Math.max(...error.labels.map((label) => label.start));
  const isOpenText = /^Unterminated (multiline comment|string|template)/.test(error.message);
  // A quoted string cannot go on in the next line, but a template or a comment can.
  const canGoOn = isOpenText ? !/["']/.test(code[start] ?? "") || code.endsWith("\\") : start >= code.trimEnd().length;
  if (!canGoOn) return { status: "invalid" };
  const lastLine = typed.slice(typed.trimEnd().lastIndexOf("\n") + 1).trimEnd();
  const indent = /^[ \t]*/.exec(lastLine)![0] + (/[{([]$/.test(lastLine) ? INDENT : "");
  return { status: "incomplete", indent: isOpenText ? "" : indent };
}
