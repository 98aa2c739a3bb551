import type * as Readline from "node:readline";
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
const LONGEST_LINE = 1000;

/** Only a request that has written such a code has any. */
const screens = new WeakMap<object, Partial<Record<StreamName, Screen>>>();
/** The line that each stream has not ended, which the first code may erase. */
const unfinished = { stdout: "", stderr: "" };
let latestWriter: RequestContext | undefined;

export function printToTerminal(name: StreamName, text: string): void {
  const request = currentRequest();
  if (request !== latestWriter) unfinished.stdout = unfinished.stderr = "";
  latestWriter = request;
  let screen = screens.get(request)?.[name];
  if (!screen && text.includes("\u001b") && CURSOR_CODE.test(text)) {
    screen = new (screenModule.load().Screen)(name, request, unfinished[name]);
    screens.set(request, { ...screens.get(request), [name]: screen });
  }
  if (screen) return screen.write(text);
  const lineStart = text.lastIndexOf("\n") + 1;
  unfinished[name] = (lineStart > 0 ? text.slice(lineStart) : unfinished[name] + text).slice(0, LONGEST_LINE);
  print(name, text, request);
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
