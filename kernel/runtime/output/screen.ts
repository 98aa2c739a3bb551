import type { StreamName } from "../../../protocol/messages.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { LiveLines } from "./live-lines.ts";
import { print } from "./publish.ts";

// oxlint-disable-next-line no-control-regex -- that is what it looks for
const PIECE = /\u001b\[([\d;?]*)([A-Za-z])|\u001b[78]|[\r\n]|[^\u001b\r\n]+|\u001b/g;
/** No progress bar has more lines than this, or longer ones. */
const MOST = { lines: 100, columns: 1000 };

/**
 * Follows the cursor of one stream of one cell. Within a line, moves and erasures become carriage returns and spaces. A
 * stream cannot go back up, so from the first such move the lines are shown in a display, which is updated in place.
 */
export class Screen {
  readonly #name: StreamName;
  readonly #request: RequestContext;
  #lines = [""];
  #row = 0;
  #column = 0;
  /** Where the front end's cursor is. It is moved only when there is something to write. */
  #shownColumn = 0;
  #output = "";
  #live: LiveLines | undefined;

  constructor(name: StreamName, request: RequestContext, unfinishedLine: string) {
    this.#name = name;
    this.#request = request;
    this.#take(unfinishedLine);
    this.#output = "";
  }

  /** The lines that can still be drawn over. */
  get #text(): string {
    return this.#lines.join("\n");
  }

  /** Begins the display ahead of the first move up, which would come too late for the lines that it is to erase. */
  expectFrames(): void {
    if (!this.#live) this.#goToRow(0);
  }

  write(text: string): void {
    this.#take(text);
    this.#flush();
    if (this.#lines.length > MOST.lines) this.settle();
    else this.#live?.show(() => this.#text);
  }

  /** Turns the display into plain output, which every client shows and every notebook keeps. */
  settle(): void {
    if (!this.#live) return;
    this.#live.remove();
    this.#live = undefined;
    this.#output = this.#text;
    this.#lines = this.#lines.slice(-1);
    this.#row = 0;
    this.#shownColumn = this.#line.length;
    this.#flush();
  }

  get #line(): string {
    return this.#lines[this.#row] ?? "";
  }

  #flush(): void {
    if (this.#output !== "") print(this.#name, this.#output, this.#request);
    this.#output = "";
  }

  #emit(text: string): void {
    if (!this.#live) this.#output += text;
  }

  #take(text: string): void {
    for (const [piece, parameter, command] of text.matchAll(PIECE)) {
      if (command === "m") this.#emit(piece);
      else if (command) this.#obey(command, parameter ?? "");
      else if (piece === "\r") this.#column = 0;
      else if (piece === "\n") this.#endLine();
      else if (!piece.startsWith("\u001b")) this.#put(piece);
    }
  }

  #obey(command: string, parameter: string): void {
    const [first = 0, second = 0] = parameter.split(";").map((each) => Number(each) || 0);
    const count = Math.min(first || 1, MOST.columns);
    if (command === "G") this.#column = count - 1;
    else if (command === "C") this.#column += count;
    else if (command === "D") this.#column = Math.max(0, this.#column - count);
    else if (command === "A" || command === "F") this.#goToRow(this.#row - count);
    else if (command === "B" || command === "E") this.#goToRow(this.#row + count);
    else if (command === "H") this.#goToRow(count - 1);
    else if (command === "K") this.#erase(first === 0 ? this.#column : 0, first === 1 ? this.#column : Infinity);
    else if (command === "J") this.#eraseScreen(first === 0);
    if ("EFH".includes(command)) this.#column = Math.min(Math.max(0, second - 1), MOST.columns);
  }

  #put(text: string): void {
    const before = this.#line.slice(0, this.#column).padEnd(this.#column);
    this.#emit(this.#shownColumn === this.#column ? text : `\r${before}${text}`);
    const after = this.#line.slice(this.#column + text.length);
    this.#lines[this.#row] = before + text + after;
    this.#shownColumn = this.#column += text.length;
  }

  #erase(from: number, to: number): void {
    const [column, end] = [this.#column, Math.min(to, this.#line.length)];
    if (from >= end) return;
    this.#column = from;
    this.#put(" ".repeat(end - from));
    this.#lines[this.#row] = this.#line.trimEnd();
    this.#column = column;
  }

  #eraseScreen(isOnlyDown: boolean): void {
    this.#erase(isOnlyDown ? this.#column : 0, Infinity);
    this.#lines.length = this.#row + 1;
    if (!isOnlyDown) this.#lines.fill("");
  }

  #endLine(): void {
    this.#emit("\n");
    this.#shownColumn = this.#column = 0;
    if (this.#live) this.#goToRow(this.#row + 1);
    else this.#lines = [""];
  }

  #goToRow(row: number): void {
    if (!this.#live && row > 0) return this.#endLine();
    if (!this.#live) {
      // The line that has been begun moves into the display.
      const { 0: line = "" } = this.#lines;
      this.#erase(0, Infinity);
      this.#emit(line === "" ? "" : "\r");
      this.#lines = [row < 0 ? "" : line];
      this.#live = new LiveLines(this.#request);
    }
    this.#row = Math.max(0, row);
    while (this.#lines.length <= this.#row) this.#lines.push("");
  }
}
