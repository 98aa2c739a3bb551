import type { Replies, Requests } from "../../../protocol/messages.ts";
import { atMost } from "../../../scheduler/basics.ts";
import type { Completions, LiveValue, Match } from "../../common/assist-messages.ts";
import { BUILT_IN_MAGICS } from "../../common/magic-descriptions.ts";
import type { ProbeWork } from "../../common/thread-messages.ts";
import { isName, pathAtEnd, wordAtEnd } from "../../common/typed-names.ts";
import { LINE_BREAK } from "../../compiler/source-error.ts";
import type { MainThread } from "../link/main-thread.ts";
import { AssistClient } from "./client.ts";
import { narrow } from "./narrow.ts";
import { completeMagicPath, completeSpecifier, openStringIn, pathsInString } from "./specifiers.ts";

/** How long the main thread has to tell of live values, once the types are in. */
const LIVE_MS = 40;
const COLD_MS = 700;
const MOST_MATCHES = 1000;
const MAGIC_BEING_TYPED = /^[ \t]*(%%?[\w-]*)$/;
const magicAtEnd = (text: string): string | undefined =>
  MAGIC_BEING_TYPED.exec(text.slice(text.lastIndexOf("\n") + 1))?.[1];
const DECLARATION = /(?:^|;\s*)(?:const|let|var|class|(?:async )?function) ([\p{ID_Continue}$]+)/gmu;
const [RED, BOLD, PLAIN] = ["\u001b[31m", "\u001b[1m", "\u001b[0m"];

interface Counting {
  toUnits(this: void, code: string, position: number): number;
  toPosition(this: void, code: string, units: number): number;
}

/** The protocol counts code points, and JavaScript UTF-16 units. */
const IN_POINTS: Counting = {
  toUnits: (code, points) => Array.from(code).slice(0, points).join("").length,
  toPosition: (code, units) => Array.from(code.slice(0, units)).length,
};
const IN_UNITS: Counting = { toUnits: (_, units) => units, toPosition: (_, units) => units };

/** VS Code counts units. So does any client whose cursor would lie past the end. */
function countingOf({ code, cursor_pos }: { code: string; cursor_pos: number }, isVsCode: boolean): Counting {
  const mustBeUnits = cursor_pos > Array.from(code).length && cursor_pos <= code.length;
  return isVsCode || mustBeUnits ? IN_UNITS : IN_POINTS;
}

/** A rough guess, for when neither types nor the main thread can tell. */
function namesDeclaredIn(cells: Iterable<string>): Match[] {
  return [...cells].flatMap((code) =>
    Array.from(code.matchAll(DECLARATION), ([, text = ""]) => ({ text, type: "instance" })),
  );
}

/** Joins what types say with what the main thread has, if it is free to tell. */
export class AssistReplies {
  readonly client: AssistClient;
  readonly #main: MainThread;
  readonly #folder: string;
  readonly #cells: () => Iterable<string>;
  #unanswered: Promise<unknown> | undefined;

  constructor(main: MainThread, folder: string, cells: () => Iterable<string>) {
    this.client = new AssistClient(folder, cells);
    this.#main = main;
    this.#folder = folder;
    this.#cells = cells;
  }

  async complete(request: Requests["complete_request"], isVsCode: boolean): Promise<Replies["complete_request"]> {
    const { code, cursor_pos } = request;
    const { toUnits, toPosition } = countingOf(request, isVsCode);
    const offset = toUnits(code, cursor_pos);
    const before = code.slice(0, offset);
    const found =
      (await this.#completeMagic(before)) ??
      completeMagicPath(before) ??
      completeSpecifier(before, this.#folder) ??
      (await this.#completeString(code, offset)) ??
      (await this.#completeCode(code, offset));
    const typed = code.slice(found.start, offset);
    const unique = new Map<string, Match>();
    for (const match of found.matches) if (!unique.has(match.text)) unique.set(match.text, match);
    const usable = [...unique.values()].filter(
      ({ text }) => (found.place !== "member" && found.place !== "name") || isName(text),
    );
    const fitting = found.isNarrowed ? usable : narrow(usable, typed);
    const isHidden = ({ text }: Match): number => Number(text.startsWith("_"));
    const matches = fitting
      .sort((a, b) => isHidden(a) - isHidden(b) || (a.text < b.text ? -1 : 1))
      .slice(0, MOST_MATCHES);
    const [start, end] = [toPosition(code, found.start), toPosition(code, found.end)];
    const types = matches.map(({ text, type, signature = "" }) => ({ start, end, text, type, signature }));
    return {
      status: "ok",
      matches: matches.map(({ text }) => text),
      cursor_start: start,
      cursor_end: end,
      metadata: { _jupyter_types_experimental: types },
    };
  }

  async inspect(request: Requests["inspect_request"], isVsCode: boolean): Promise<Replies["inspect_request"]> {
    const { code, cursor_pos, detail_level } = request;
    const { toUnits } = countingOf(request, isVsCode);
    const text = await this.helpText(code, toUnits(code, cursor_pos), detail_level === 1);
    return {
      status: "ok",
      found: text !== undefined,
      data: text === undefined ? {} : { "text/plain": text },
      metadata: {},
    };
  }

  async helpText(code: string, offset: number, withSource: boolean): Promise<string | undefined> {
    const wordEnd = offset + /^[\p{ID_Continue}$]*/u.exec(code.slice(offset))![0].length;
    const magic = magicAtEnd(code.slice(0, wordEnd));
    if (magic) {
      const found = (await this.#magics()).find(({ text }) => text === magic);
      return found && `${BOLD}${magic}${PLAIN}\n${found.signature}`;
    }
    const help = await this.client.ask("help", code, offset);
    const path = pathAtEnd(help?.subject ?? code.slice(0, wordEnd));
    const live = path && (await this.#probe<LiveValue>({ type: "describe", path })());
    const isKnown = help && help.signature !== "any";
    if (!isKnown && !live) return undefined;
    const source = withSource ? (help?.source ?? live?.source) : undefined;
    const section = (title: string, text: string | undefined): string | undefined =>
      text && `${RED}${title}:${PLAIN}${text.includes("\n") ? "\n" : " "}${text}`;
    const signature = isKnown ? help.signature : `${path?.join(".")}: ${live?.type}`;
    return [BOLD + signature + PLAIN, help?.documentation, section("Value", live?.text), section("Source", source)]
      .filter(Boolean)
      .join("\n\n");
  }

  /** The type errors of a cell, each as the lines that show it. */
  async typeErrors(code: string, label: string): Promise<{ message: string; lines: string[] }[]> {
    const lines = code.split(LINE_BREAK);
    return ((await this.client.ask("check", code)) ?? []).map(({ line, column, length, message, code: number }) => {
      const text = lines[line - 1] ?? "";
      const marks =
        text.slice(0, column).replace(/[^\t]/gu, " ") + "~".repeat(Math.max(1, Math.min(length, text.length - column)));
      const title = `${label}:${line}:${column + 1} ${RED}TS${number}${PLAIN}: ${message}`;
      return { message, lines: [title, `    ${text}`, `    ${RED}${marks}${PLAIN}`] };
    });
  }

  async #magics(): Promise<Match[]> {
    const builtIn = Object.entries(BUILT_IN_MAGICS).map(([text, signature]) => ({ text, type: "magic", signature }));
    return (await this.#probe<Match[]>({ type: "magics", path: [] })(5 * LIVE_MS)) ?? builtIn;
  }

  async #completeMagic(before: string): Promise<Completions | undefined> {
    const typed = magicAtEnd(before);
    if (typed === undefined) return undefined;
    return { start: before.length - typed.length, end: before.length, matches: await this.#magics(), place: "none" };
  }

  /** The columns of the tables that the cell names. */
  #columnsIn(code: string): (patience?: number) => Promise<Match[] | undefined> {
    return this.#probe<Match[]>({
      type: "columns",
      path: [...new Set(code.slice(0, 20_000).match(/[\p{ID_Start}_$][\p{ID_Continue}$]*/gu))],
    });
  }

  /** What types allow there goes first, then columns, then paths. */
  async #completeString(code: string, offset: number): Promise<Completions | undefined> {
    const typed = openStringIn(code.slice(0, offset));
    if (typed === undefined) return undefined;
    const columns = ((await this.#columnsIn(code)(5 * LIVE_MS)) ?? []).filter(({ text }) => text.startsWith(typed));
    const isKey = code[offset - typed.length - 2] === "[";
    const matches = columns.length > 0 ? columns : isKey && !typed.includes("/") ? [] : pathsInString(typed);
    if (matches.length === 0) return undefined;
    let byTypes: Completions | undefined;
    await atMost(
      COLD_MS,
      this.#completeCode(code, offset).then((found) => (byTypes = found)),
    );
    const isAllowed = byTypes?.place === "string" && byTypes.matches.some(({ text }) => text.startsWith(typed));
    return isAllowed ? byTypes : { start: offset - typed.length, end: offset, matches, place: "string" };
  }

  async #completeCode(code: string, offset: number): Promise<Completions> {
    const before = code.slice(0, offset);
    const start = offset - wordAtEnd(before).length;
    const inBrackets = /(?:\?\.)?\[["'][^"'\n]*$/.exec(before.slice(-200))?.[0];
    const dot = /(?<!\.\.)\??\.$/.exec(before.slice(Math.max(0, start - 3), start))?.[0];
    const path = inBrackets
      ? pathAtEnd(before.slice(0, -inBrackets.length))
      : dot
        ? pathAtEnd(before.slice(0, start - dot.length))
        : [];
    const live = path && this.#probe<Match[]>({ type: "keys", path });
    const asked = this.client.ask("complete", code, offset);
    if (live && !inBrackets && start < offset && !this.client.isWarm) {
      // JupyterLab gives up after a second, which is less than TypeScript needs to load.
      await atMost(COLD_MS, asked);
      const matches = this.client.isWarm ? [] : ((await live()) ?? (dot ? [] : namesDeclaredIn(this.#cells())));
      const word = before.slice(start);
      if (matches.some(({ text }) => text.startsWith(word)))
        return { start, end: offset, matches, place: dot ? "member" : "name" };
    }
    const typed = (await asked) ?? {
      start,
      end: offset,
      matches: [],
      place: dot ? "member" : "name",
    };
    const wantsLive = typed.place === (inBrackets ? "string" : dot ? "member" : "name");
    const matches = [...typed.matches, ...((wantsLive && (await live?.())) || [])];
    // A row of a frame has no type, as in `trips.filter((row) => row.`.
    const isOfRow = matches.length === 0 && typed.place === "member";
    return { ...typed, matches: isOfRow ? ((await this.#columnsIn(code)(5 * LIVE_MS)) ?? []) : matches };
  }

  /** Asks now, and returns the function that collects the answer. A busy main thread is asked only once. */
  #probe<Answer>(work: ProbeWork): (patience?: number) => Promise<Answer | undefined> {
    let answer: Answer | undefined;
    const asked = this.#unanswered
      ? Promise.resolve()
      : this.#main.start<Answer>(work).outcome.then((outcome) => void (answer = outcome));
    return async (patience = LIVE_MS) => {
      let isOver = false;
      const over = asked.then(() => void (isOver = true));
      await atMost(patience, over);
      if (!isOver) this.#unanswered = over.then(() => (this.#unanswered = undefined));
      return answer && typeof answer === "object" && "status" in answer ? undefined : answer;
    };
  }
}
