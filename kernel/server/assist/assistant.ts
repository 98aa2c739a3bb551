import type { ExecuteOutcome, Replies, Request } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { cellLabel } from "../../common/cell-label.ts";
import { isTypecheckMode, type TypecheckMode } from "../../common/settings.ts";
import { leadingMagics } from "../../common/magic-syntax.ts";
import type { MainThread } from "../link/main-thread.ts";
import type { Job } from "../requests/dispatch.ts";
import type * as RepliesModule from "./replies.ts";

/** How much of the notebook is kept for a language service that starts late. */
const MOST = { cells: 5000, characters: 8 * 2 ** 20 };
const MAY_DECLARE = /\b(const|let|var|function|class|interface|type|enum|namespace|import|using)\b/;

const QUIET_MS = 500;

const repliesModule = part(() => import("./replies.ts"));

/**
 * Completion, help and type checks. Until one is asked for, or a person is seen, it only keeps the code of the cells.
 */
export class Assistant {
  readonly #main: MainThread;
  #folder: string;
  readonly #cells = new Set<string>();
  #characters = 0;
  #typecheck: TypecheckMode;
  readonly #isQuiet: () => boolean;
  #vsCodeSession: string | undefined;
  #isInteractive = false;
  #isWarming = false;
  #warmTimer: NodeJS.Timeout | undefined;
  #loaded: RepliesModule.AssistReplies | undefined;

  constructor(main: MainThread, folder: string, typecheck: TypecheckMode, isQuiet: () => boolean) {
    this.#isQuiet = isQuiet;
    this.#main = main;
    this.#folder = folder;
    this.#typecheck = typecheck;
  }

  get #replies(): RepliesModule.AssistReplies {
    return (this.#loaded ??= new (repliesModule.load().AssistReplies)(this.#main, this.#folder, () => this.#cells));
  }

  remember(code: string): void {
    this.#loaded?.client.tell("remember", code);
    if (!MAY_DECLARE.test(code)) return;
    if (!this.#cells.delete(code)) this.#characters += code.length;
    this.#cells.add(code);
    if (this.#cells.size <= MOST.cells && this.#characters <= MOST.characters) return;
    for (const oldest of this.#cells) {
      if (this.#cells.size <= MOST.cells * 0.9 && this.#characters <= MOST.characters * 0.9) break;
      this.#cells.delete(oldest);
      this.#characters -= oldest.length;
    }
  }

  /** JupyterLab and VS Code give each cell an id, and nbclient does not. */
  noteCell({ metadata: { cellId }, header }: Request<"execute_request">): void {
    if (typeof cellId !== "string") return;
    if (cellId.startsWith("vscode-")) this.#vsCodeSession = header.session;
    this.noteInteractive();
  }

  /** Call it for a request that only a client with a person at it sends. */
  noteInteractive(): void {
    if (this.#isInteractive) return;
    this.#isInteractive = true;
    this.warmWhenQuiet();
  }

  /** Gets the language service ready once no cell has run for a moment. A batch run never does. */
  warmWhenQuiet(): void {
    if (!this.#isInteractive) return;
    clearTimeout(this.#warmTimer);
    this.#warmTimer = setTimeout(() => {
      if (this.#isWarming || !this.#isQuiet()) return this.warmWhenQuiet();
      this.#isWarming = true;
      void this.#replies.client.ask("warm").then(() => (this.#isWarming = false));
    }, QUIET_MS);
  }

  reset(names: string[]): void {
    this.#loaded?.client.tell("forget", names);
    if (names.length > 0) return;
    this.#cells.clear();
    this.#characters = 0;
  }

  /** The notebook's folder has been renamed. */
  move(folder: string): void {
    this.#folder = folder;
    this.#loaded?.client.close();
    this.#loaded = undefined;
  }

  setTypecheck(mode: TypecheckMode): void {
    this.#typecheck = mode;
  }

  complete({ content, header }: Request<"complete_request">): Promise<Replies["complete_request"]> {
    return this.#replies.complete(content, header.session === this.#vsCodeSession);
  }

  inspect({ content, header }: Request<"inspect_request">): Promise<Replies["inspect_request"]> {
    return this.#replies.inspect(content, header.session === this.#vsCodeSession);
  }

  /** The answer to a cell such as `name?`. */
  async page(subject: string, withSource: boolean): Promise<ExecuteOutcome> {
    const text =
      (await this.#replies.helpText(subject, subject.length, withSource)) ?? `Nothing is known of ${subject}`;
    return {
      status: "ok",
      payload: [{ source: "page", data: { "text/plain": text }, start: 0 }],
      user_expressions: {},
    };
  }

  /** Undefined if checks are off. The promise gives an outcome if the cell must not run. */
  typecheck(code: string, cellId: string, publish: Job["publish"]): Promise<ExecuteOutcome | undefined> | undefined {
    // The magic holds for its own cell too, or `%typecheck off` could be refused for what follows it.
    const asked = leadingMagics(code).findLast(({ name }) => name === "typecheck")?.args ?? "";
    const mode = isTypecheckMode(asked) ? asked : this.#typecheck;
    if (mode === "off") return undefined;
    this.#typecheck = mode;
    return this.#replies.typeErrors(code, cellLabel(cellId)).then((errors) => {
      const traceback = errors.flatMap(({ lines }) => lines);
      if (errors[0] && mode === "error")
        return { status: "error", ename: "TypeCheckError", evalue: errors[0].message, traceback };
      if (errors[0]) publish("stream", { name: "stderr", text: `${traceback.join("\n")}\n` });
      return undefined;
    });
  }
}
