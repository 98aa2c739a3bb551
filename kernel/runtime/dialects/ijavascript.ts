import type { MimeBundle } from "../../../protocol/messages.ts";
import { setImmediate } from "../../../scheduler/basics.ts";
import { currentContext, runInContext, type Context } from "../../../scheduler/embedding.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { converters } from "../display/converters.ts";
import { display } from "../display/display.ts";
import { formatValue } from "../display/format.ts";
import { DisplayHandle } from "../display/handle.ts";
import { showStrayError } from "../errors/stray.ts";
import { describe } from "../output/describe.ts";
import { input } from "../output/input.ts";
import { publish } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { endings, finished, holdCell, resultRules, type Ending } from "../thread/holds.ts";

// IJavascript's `$$`. Each cell has its own, which goes on working for that cell wherever it is passed.

/** What each form takes. Images are in base64. */
interface Contents {
  mime: Record<string, unknown>;
  text: string;
  html: string;
  svg: string;
  png: string;
  jpeg: string;
  json: unknown;
}

/** It ends the cell, unless `keepAlive` is set. */
type Sender<Value> = (this: void, value: Value | Promise<Value>, keepAlive?: boolean) => void;

export type IJavascriptDisplay = { [Form in keyof Contents]: (value: Contents[Form]) => void } & { close(): void };

export type Helpers = { [Form in keyof Contents]: Sender<Contents[Form]> } & {
  /** Keeps the cell running until a result is sent. */
  async(this: void, isAsync?: boolean): boolean;
  done(this: void, result?: unknown): void;
  sendResult: Sender<unknown>;
  sendError: Sender<unknown>;
  /** With an id, each output takes the place of the one before. */
  display(this: void, id?: string): IJavascriptDisplay;
  clear(this: void, options?: { wait?: boolean }): void;
  input(
    this: void,
    options?: InputRequest,
    callback?: (error: unknown, answer?: string | null) => void,
  ): Promise<string | null>;
  config: { awaitExecution: boolean };
};

interface InputRequest {
  prompt?: string;
  password?: boolean;
}

const MIME_TYPES = {
  text: "text/plain",
  html: "text/html",
  svg: "image/svg+xml",
  png: "image/png",
  jpeg: "image/jpeg",
  json: "application/json",
};

const cells = new WeakMap<RequestContext, CellState>();
/** For each id of a display, the run that last began it. */
const displayRuns = new Map<string, string>();

/** One function for each form, which hands its bundle to `take`. */
function byForm<Method>(take: (bundleOf: (value: unknown) => unknown) => Method): Record<keyof Contents, Method> {
  const typed = Object.entries(MIME_TYPES).map(([form, mime]) => [
    form,
    take((value) => ({ [mime]: form === "json" || typeof value !== "number" ? value : String(value) })),
  ]);
  return { mime: take((bundle) => bundle), ...Object.fromEntries(typed) } as Record<keyof Contents, Method>;
}

/** The MIME bundle that a result gets. */
export function defaultMimer(value: unknown): MimeBundle {
  const content = formatValue(value);
  return content instanceof Promise ? { "text/plain": describe(value) } : content.data;
}

function bundleOfResult(value: unknown): unknown {
  const mimer: unknown = Reflect.get(globalThis, "$$mimer$$");
  return value === undefined
    ? undefined
    : (typeof mimer === "function" ? (mimer as typeof defaultMimer) : defaultMimer)(value);
}

class CellState {
  readonly #context: Context = { ...currentContext(), carried: currentRequest() };
  readonly #request = currentRequest();
  readonly #ending: Ending = {};
  #release: (() => void) | undefined;
  #isDone = false;

  readonly helpers: Helpers = {
    ...byForm((bundleOf) => this.#sender((value) => this.#show(bundleOf(value)))),
    async: (isAsync = true) => this.#setAsync(Boolean(isAsync)),
    done: (result) => this.#send(() => this.#show(bundleOfResult(result)), false),
    sendResult: this.#sender((value) => this.#show(bundleOfResult(value))),
    sendError: this.#sender((error, keepAlive) => this.#fail(error, keepAlive)),
    display: (id) => this.#display(id),
    clear: (options) => this.#inCell(() => display.clear(options)),
    input: (options, callback) => this.#inCell(() => this.#ask(options, callback)),
    config: resultRules,
  };

  constructor() {
    endings.set(this.#request, this.#ending);
  }

  get isAsync(): boolean {
    return this.#release !== undefined;
  }

  #inCell<Result>(fn: () => Result): Result {
    return currentRequest() === this.#request ? fn() : runInContext(this.#context, fn);
  }

  #setAsync(isAsync: boolean): boolean {
    if (isAsync && !this.#isDone) this.#release ??= this.#inCell(holdCell);
    if (!isAsync) this.#letGo();
    this.#ending.hasOwnResult = isAsync || this.#isDone;
    return isAsync;
  }

  #letGo(): void {
    this.#release?.();
    this.#release = undefined;
  }

  #show(bundle: unknown): void {
    if (bundle === undefined) return;
    publish("execute_result", { ...converters.raw(bundle), execution_count: this.#request.about?.executionCount ?? 0 });
  }

  #fail(error: unknown, keepAlive: boolean | undefined): void {
    if (keepAlive || finished.has(this.#request)) showStrayError(error, "Error");
    else this.#ending.failure = [error];
  }

  /** As in IJavascript, nothing is sent after the last result. */
  #send(deliver: () => void, keepAlive: boolean | undefined): void {
    if (this.#isDone) return;
    try {
      this.#inCell(deliver);
    } catch (error) {
      // Thrown into a callback, it would leave the cell waiting for ever.
      if (!this.isAsync) throw error;
      return this.#send(() => this.#fail(error, false), false);
    }
    this.#isDone = !keepAlive;
    this.#setAsync(Boolean(keepAlive));
  }

  #sender(deliver: (value: unknown, keepAlive: boolean | undefined) => void): Sender<unknown> {
    return (value, keepAlive) => {
      if (!(value instanceof Promise)) return this.#send(() => deliver(value, keepAlive), keepAlive);
      this.#setAsync(true);
      value.then(
        (settled) => this.#send(() => deliver(settled, keepAlive), keepAlive),
        (error: unknown) => this.#send(() => this.#fail(error, false), false),
      );
    };
  }

  #display(id: string | undefined): IJavascriptDisplay {
    const show = (bundle: unknown): void => {
      if (id === undefined) return void display.raw(bundle as Contents["mime"]);
      // A cell that is run again has lost its output, so its display must be made anew.
      const run = `${this.#request.cell} ${this.#request.about?.executionCount}`;
      const begun = displayRuns.get(id);
      const isUpdate = begun !== undefined && (begun === run || !begun.startsWith(`${this.#request.cell} `));
      if (!isUpdate) displayRuns.set(id, run);
      new DisplayHandle("raw", undefined, id).send(isUpdate ? "update_display_data" : "display_data", bundle);
    };
    const forms = byForm((bundleOf) => (value: unknown) => this.#inCell(() => show(bundleOf(value))));
    return { ...forms, close: () => void displayRuns.delete(id ?? "") };
  }

  #ask(
    { prompt = "", password = false }: InputRequest = {},
    callback?: Parameters<Helpers["input"]>[1],
  ): Promise<string | null> {
    const release = holdCell();
    const answer = input(prompt, { password });
    if (callback) {
      this.#setAsync(true);
      answer.then((text) => callback(null, text), callback).catch(this.helpers.sendError);
    }
    // A turn later, when whoever waits for the answer has had it.
    const releaseSoon = (): void => void setImmediate(release);
    answer.then(releaseSoon, releaseSoon);
    return answer;
  }
}

function stateOfCell(): CellState {
  const request = currentRequest();
  if (!cells.has(request)) cells.set(request, new CellState());
  return cells.get(request)!;
}

export function helpersOfCell(): Helpers {
  return stateOfCell().helpers;
}

export function isCellAsync(): boolean {
  return stateOfCell().isAsync;
}
