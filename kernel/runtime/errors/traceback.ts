import { isAbsolute } from "node:path";
import { types } from "node:util";
import type { ErrorContent } from "../../../protocol/messages.ts";
import { isLocal } from "../../common/local-files.ts";
import { withoutGeneratedNames } from "../../compiler/names.ts";
import { readSource } from "../../compiler/read-source.ts";
import { LINE_BREAK } from "../../compiler/source-error.ts";
import { cutShort, describe } from "../output/describe.ts";
import { CELL_URL_PREFIX, scriptAt } from "./scripts.ts";
import { cleanFrames, FRAME_LINE, parseFrame, type Frame } from "./stack.ts";

const [RED, DIM, PLAIN] = ["\u001b[31m", "\u001b[2m", "\u001b[0m"];
const MOST_ERRORS = 20;
const LONGEST_MESSAGE = 20_000;
const WIDEST_SOURCE = 160;
const SHOWN_ELSEWHERE = new Set(["name", "message", "stack", "cause", "errors"]);

/** Anything can be thrown, and any property of it may throw. */
function field(error: object, key: string): unknown {
  try {
    return Reflect.get(error, key);
  } catch {
    return undefined;
  }
}

function isError(value: unknown): value is Error {
  return types.isNativeError(value) || (!types.isProxy(value) && value instanceof Error);
}

function summarise(thrown: unknown): Omit<ErrorContent, "traceback"> {
  if (!isError(thrown)) return { ename: "Uncaught", evalue: cutShort(describe(thrown), LONGEST_MESSAGE) };
  const [name, message] = [field(thrown, "name"), field(thrown, "message")];
  // A subclass often leaves `name` alone.
  const className = field(Object(field(thrown, "constructor")) as object, "name");
  const ename = name === "Error" || typeof name !== "string" ? className : name;
  const evalue = typeof message === "string" ? withoutGeneratedNames(message) : describe(message);
  return {
    ename: cutShort((typeof ename === "string" && ename) || "Error", 200),
    evalue: cutShort(evalue, LONGEST_MESSAGE),
  };
}

/** The text of the cell or the user's file that a stack frame names. */
export function sourceAt(place: string): string | undefined {
  const cellId = /^Cell \[(.*)\]$/.exec(place)?.[1];
  if (cellId !== undefined) return scriptAt(CELL_URL_PREFIX + cellId)?.typed;
  try {
    return isAbsolute(place) && isLocal(place) ? readSource(place) : undefined;
  } catch {
    return undefined;
  }
}

function excerpt({ place, line, column }: Frame): string[] {
  const text = sourceAt(place)?.split(LINE_BREAK, line)[line - 1];
  if (text === undefined) return [];
  const from = column > WIDEST_SOURCE ? column - WIDEST_SOURCE / 2 : 0;
  const gutter = `${line} | `;
  const indent = text.slice(from, column - 1).replace(/[^\t]/gu, " ");
  return [
    `      ${DIM}${gutter}${PLAIN}${text.slice(from, from + WIDEST_SOURCE)}`,
    `      ${" ".repeat(gutter.length)}${indent}${RED}^${PLAIN}`,
  ];
}

function framesOf(error: Error): string[] {
  const [stack, message] = [field(error, "stack"), field(error, "message")];
  if (typeof stack !== "string") return [];
  // The message may quote another stack.
  const afterMessage =
    typeof message === "string" && stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  const lines = cleanFrames(
    stack
      .slice(afterMessage)
      .split("\n")
      .filter((line) => FRAME_LINE.test(line)),
  );
  return lines.flatMap((line, index) => {
    if (line === lines[index - 1]) return line === lines[index + 1] ? [] : [`    ${DIM}(the same frame again)${PLAIN}`];
    const frame = parseFrame(line);
    return [line, ...(frame ? excerpt(frame) : [])];
  });
}

function fieldsOf(error: Error): string[] {
  const keys = Object.keys(error).filter((key) => !SHOWN_ELSEWHERE.has(key));
  const text = (key: string): string =>
    describe(Object.getOwnPropertyDescriptor(error, key)?.value).replace(/\s*\n\s*/g, " ");
  return keys.slice(0, 12).map((key) => `    ${DIM}${key}:${PLAIN} ${cutShort(text(key), 200)}`);
}

function render(thrown: unknown, seen: Set<unknown>, prefix = ""): string[] {
  const { ename, evalue } = summarise(thrown);
  const title = isError(thrown) || !prefix ? `${RED}${ename}${PLAIN}${evalue && ": "}${evalue}` : evalue;
  if (!isError(thrown) || seen.has(thrown) || seen.size >= MOST_ERRORS) return [prefix + title];
  seen.add(thrown);
  const lines = [prefix + title, ...framesOf(thrown), ...fieldsOf(thrown)];
  const errors = field(thrown, "errors");
  // A SuppressedError, from a failed `using`, holds two.
  const members: unknown[] = Array.isArray(errors)
    ? errors
    : ename === "SuppressedError"
      ? ["error", "suppressed"].map((key) => field(thrown, key))
      : [];
  members.slice(0, MOST_ERRORS).forEach((member, index) => {
    lines.push(...render(member, seen, `[${index + 1} of ${members.length}] `).map((line) => `  ${line}`));
  });
  const cause = field(thrown, "cause");
  return cause === undefined ? lines : [...lines, ...render(cause, seen, "Caused by: ")];
}

/** Describes whatever was thrown. Never throws. */
export function errorContent(thrown: unknown): ErrorContent {
  try {
    return { ...summarise(thrown), traceback: render(thrown, new Set()) };
  } catch {
    const evalue = describe(thrown, { passive: true });
    return { ename: "Uncaught", evalue, traceback: [`Uncaught: ${evalue}`] };
  }
}
