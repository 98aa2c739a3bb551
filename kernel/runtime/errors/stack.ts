import { types } from "node:util";
import { cellLabel } from "../../common/cell-label.ts";
import { isKernelCode } from "../../common/kernel-code.ts";
import { functionNameAsWritten, withoutGeneratedNames } from "../../compiler/names.ts";
import { CELL_URL_PREFIX, fileAt, positionsAt } from "./scripts.ts";

export interface Frame {
  /** The function, with `async` or `new` before it. */
  name: string;
  place: string;
  line: number;
  column: number;
}

export const FRAME_LINE = /^\s+at /;
const LOCATED_FRAME = /^\s+at (?:(.*?) \((.*):(\d+):(\d+)\)|(async )?(.*):(\d+):(\d+))(?: \{)?$/;

export function parseFrame(text: string): Frame | undefined {
  const match = LOCATED_FRAME.exec(text);
  if (!match) return undefined;
  const [name = "", place = "", line, column] = match.slice(match[2] === undefined ? 5 : 1);
  return { name: name.trim(), place, line: Number(line), column: Number(column) };
}

function asTyped(frame: Frame): Frame | undefined {
  const { place } = frame;
  if (place.startsWith("node:") || isKernelCode(place)) return undefined;
  const isCell = place.startsWith(CELL_URL_PREFIX);
  const shown = isCell ? cellLabel(place.slice(CELL_URL_PREFIX.length).replace(/~\d+$/, "")) : (fileAt(place) ?? place);
  const name = functionNameAsWritten(frame.name);
  let positions;
  try {
    positions = positionsAt(place);
  } catch {
    // The file was edited into something that does not compile, or removed.
  }
  if (!positions) return { ...frame, name, place: shown };
  const position = positions.typed({ line: frame.line, column: frame.column - 1 });
  return position && { name, place: shown, line: position.line, column: position.column + 1 };
}

function formatFrame({ name, place, line, column }: Frame): string {
  const location = `${place}:${line}:${column}`;
  return name === "" || name === "async" ? `    at ${name && "async "}${location}` : `    at ${name} (${location})`;
}

/**
 * Points each frame at what the user typed, and leaves out those of Node and the kernel. Doing so twice is harmless.
 */
export function cleanFrames(lines: string[]): string[] {
  const cleaned: string[] = [];
  let callerIsShown = false;
  for (const line of lines.toReversed()) {
    const frame = parseFrame(line);
    const typed = frame && asTyped(frame);
    // A built-in such as `JSON.parse` has no place of its own, and matters only if the user called it.
    if (typed) cleaned.push(formatFrame(typed));
    else if (!frame && callerIsShown) cleaned.push(line);
    if (frame) callerIsShown = typed !== undefined;
  }
  return cleaned.toReversed();
}

export function cleanStack(stack: string): string {
  const lines = stack.split("\n");
  const first = lines.findLastIndex((line) => !FRAME_LINE.test(line)) + 1;
  return [...lines.slice(0, first), ...cleanFrames(lines.slice(first))].join("\n");
}

/** Naming the class would load it. */
function isDomException(error: unknown): error is Error {
  return error instanceof Error && Object.hasOwn(Object.getPrototypeOf(error) as object, "DATA_CLONE_ERR");
}

/** Takes the compiler's words out of the message of an error that the user's code has caught. */
export function cleanMessage(error: unknown): unknown {
  // No getter or proxy of the user's must run.
  const isClone = !types.isProxy(error) && isDomException(error);
  if (!isClone && !types.isNativeError(error)) return error;
  const message: unknown = isClone ? error.message : Object.getOwnPropertyDescriptor(error, "message")?.value;
  const value = typeof message === "string" ? withoutGeneratedNames(message) : message;
  if (value !== message) Reflect.defineProperty(error, "message", { value, writable: true, configurable: true });
  return error;
}

/** Makes `error.stack` itself speak of cells, so that code which prints it shows the right lines too. */
export function cleanAllStacks(): void {
  // Frames of the kernel's count towards the limit before they are left out.
  Error.stackTraceLimit = 40;
  Error.prepareStackTrace = (error, sites) => {
    const lines = sites.map((site) => `    at ${(site as { toString(): string }).toString()}`);
    let header = "Error";
    try {
      header = withoutGeneratedNames(Error.prototype.toString.call(error));
      // A stack with none of the notebook's code in it stays as Node makes it.
      if (!lines.some((line) => /cell:|travelled:|[?&](v=\d+|commonjs):/.test(line)))
        return [header, ...lines].join("\n");
      return [header, ...cleanFrames(lines)].join("\n");
    } catch {
      return [header, ...lines].join("\n");
    }
  };
}
