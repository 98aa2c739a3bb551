import type { BroadcastType, Broadcasts } from "../../../protocol/messages.ts";
import { setTimeout } from "../../../scheduler/basics.ts";
import { currentContext, runInContext } from "../../../scheduler/embedding.ts";
import { display } from "../display/display.ts";
import { outputTakers } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { defineWidget, type WidgetClass } from "./define.ts";

export interface OutputState {
  /** Outputs as a notebook file stores them. */
  outputs: Record<string, unknown>[];
  msg_id: string;
}

/** Each update carries all outputs, so they are sent in batches. */
const BATCH_MS = 50;

const Base: WidgetClass<OutputState> = defineWidget<OutputState>(
  { model: "OutputModel", view: "OutputView", module: "@jupyter-widgets/output", version: "1.0.0" },
  { outputs: [], msg_id: "" },
);

/** An area that shows what code prints and displays. */
export class Output extends Base {
  /** The outputs, while they have changes that have not been sent. */
  #draft: OutputState["outputs"] | undefined;
  #clearsFirst = false;
  readonly #displayIds = new WeakMap<object, string | undefined>();

  /** Runs `fn`, sync or async. All that it prints and displays, then or later, goes into this widget. */
  capture<T>(fn: () => T): T {
    outputTakers.set(this.id, (type, content) => this.#take(type, content));
    const carried = { ...currentRequest(), into: this.id };
    try {
      const result = runInContext({ ...currentContext(), carried }, fn);
      return result instanceof Promise ? (result.finally(() => this.#flush()) as T) : result;
    } finally {
      this.#flush();
    }
  }

  /** Adds a value, as `display` would show it. */
  append(value: unknown): void {
    this.capture(() => display(value));
  }

  /** With `wait`, not until there is new output, which avoids flicker. */
  clear({ wait = false } = {}): void {
    this.capture(() => display.clear({ wait }));
  }

  /** Ends the wait of `clear({ wait: true })`, if no output has. @internal */
  clearIfDue(): void {
    if (this.#clearsFirst) this.clear();
  }

  override close(): void {
    outputTakers.delete(this.id);
    super.close();
  }

  #take(type: BroadcastType, content: object): void {
    if (type === "clear_output" && (this.#clearsFirst = (content as Broadcasts["clear_output"]).wait)) return;
    if (!this.#draft) setTimeout(() => this.#flush(), BATCH_MS);
    const clears = type === "clear_output" || (this.#clearsFirst && type !== "update_display_data");
    const outputs = (this.#draft = clears ? [] : (this.#draft ?? [...this.outputs]));
    this.#clearsFirst &&= !clears;
    if (type === "stream") {
      const { name, text } = content as Broadcasts["stream"];
      const before = outputs.at(-1)?.name === name ? (outputs.pop()?.text as string) : "";
      outputs.push({ output_type: "stream", name, text: before + text });
    } else if (type !== "clear_output") {
      const { data, metadata, transient } = content as Broadcasts["display_data"];
      const output = { output_type: "display_data", data, metadata };
      this.#displayIds.set(output, transient?.display_id);
      const index = outputs.findIndex((other) => this.#displayIds.get(other) === transient?.display_id);
      if (type !== "update_display_data") outputs.push(output);
      else if (index >= 0) outputs[index] = output;
    }
  }

  #flush(): void {
    const outputs = this.#draft;
    this.#draft = undefined;
    if (outputs) this.set({ outputs });
  }
}
