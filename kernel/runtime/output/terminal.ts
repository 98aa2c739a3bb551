import type * as Readline from "node:readline";
import { stripVTControlCharacters } from "node:util";
import type { StreamName } from "../../../protocol/messages.ts";
import { lazyPackage, part } from "../../../scheduler/basics.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { currentRequest } from "../thread/current.ts";
import { print } from "./publish.ts";
import type { Screen } from "./screen.ts";

// Front ends know colours and the carriage return, but no code that moves the cursor or erases.

const readline = lazyPackage<typeof Readline>("node:readline");
const screenModule = part(() => import("./screen.ts"));

// oxlint-disable-next-line no-control-regex -- that is what it looks for
const CURSOR_CODE = /\u001b\[[\d;?]*[A-KSTfhlsu]|\u001b[78]/;
const HIDE_CURSOR = "\u001b[?25l";
const SHOW_CURSOR = "\u001b[?25h";
const LONGEST_LINE = 1000;
const LONGEST_TRANSCRIPT = 8000;

/** Only a request that has written such a code has any. */
const screens = new WeakMap<object, Partial<Record<StreamName, Screen>>>();
/** The line that each stream has not ended, which the first code may erase. */
const unfinished = { stdout: "", stderr: "" };
let latestWriter: RequestContext | undefined;

/** Set from when the cursor is hidden until something is drawn. */
let isAboutToDraw = false;

/** What has been printed lately, for questions and menus. It is kept only once something reads stdin. */
export const transcript = { isKept: false, text: "" };

function forgetWriter(): void {
  transcript.text = "";
  unfinished.stdout = unfinished.stderr = "";
  isAboutToDraw = false;
}

/** A program hides the cursor before it draws frames. If the first ends a line, it will come back up to it. */
function beginsFrames(text: string): boolean {
  const hiddenAt = text.lastIndexOf(HIDE_CURSOR);
  isAboutToDraw = (isAboutToDraw || hiddenAt >= 0) && text.lastIndexOf(SHOW_CURSOR) <= hiddenAt;
  const drawn = isAboutToDraw ? stripVTControlCharacters(text.slice(Math.max(0, hiddenAt))) : "";
  if (drawn.trim() === "") return false;
  isAboutToDraw = false;
  return drawn.includes("\n");
}

export function printToTerminal(name: StreamName, text: string): void {
  const request = currentRequest();
  if (request !== latestWriter) forgetWriter();
  latestWriter = request;
  if (transcript.isKept) transcript.text = (transcript.text + text).slice(-LONGEST_TRANSCRIPT);
  const hasCodes = text.includes("\u001b");
  const isFrame = (hasCodes || isAboutToDraw) && beginsFrames(text);
  let screen = screens.get(request)?.[name];
  if (!screen && (isFrame || (hasCodes && CURSOR_CODE.test(text)))) {
    screen = new (screenModule.load().Screen)(name, request, unfinished[name]);
    screens.set(request, { ...screens.get(request), [name]: screen });
  }
  if (isFrame) screen?.expectFrames();
  if (screen) return screen.write(text);
  const lineStart = text.lastIndexOf("\n") + 1;
  unfinished[name] = (lineStart > 0 ? text.slice(lineStart) : unfinished[name] + text).slice(0, LONGEST_LINE);
  print(name, text, request);
}

/** A code that moves the cursor or erases begins a new frame, and so counts as a line's end. */
export function linesOfTranscript(): string[] {
  const text = stripVTControlCharacters(transcript.text.replace(new RegExp(CURSOR_CODE, "g"), "\n"));
  return text.split(/[\r\n]+/).filter((line) => line.trim() !== "");
}

/** For a request that is over. */
export function endLiveLines(request: unknown): void {
  for (const screen of Object.values(screens.get(request as object) ?? {})) screen.settle();
}

/** What `tty.WriteStream` has. They write the same codes. */
export function cursorMethods(stream: NodeJS.WritableStream): object {
  const names = ["cursorTo", "moveCursor", "clearLine", "clearScreenDown"] as const;
  const methodOf = (name: (typeof names)[number]) => {
    return (...args: unknown[]): unknown => Reflect.apply(readline()[name], undefined, [stream, ...args]);
  };
  return Object.fromEntries(names.map((name) => [name, methodOf(name)]));
}

/**
 * Progress bars draw on stderr, and only if that is a terminal. stdout stays a pipe, and there are no colours, so that
 * what programs print does not change.
 */
export const PLAIN_TERMINAL = {
  isTTY: true,
  columns: 80,
  rows: 24,
  getWindowSize: (): number[] => [80, 24],
  getColorDepth: (): number => 1,
  hasColors: (): boolean => false,
};
