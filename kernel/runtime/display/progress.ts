import { checkOptions, invalid } from "../../../scheduler/basics.ts";
import { display } from "./display.ts";
import type { DisplayHandle } from "./handle.ts";
import { html } from "./html.ts";

export interface ProgressOptions {
  label?: string;
  /** How many items there are, where the iterable does not say. */
  total?: number;
}

const REDRAW_MS = 100;

function clock(seconds: number): string {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number: number): string => String(number).padStart(2, "0");
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

/** @internal */
export class Bar {
  readonly #label: string;
  readonly #total: number | undefined;
  readonly #start = performance.now();
  readonly #handle: DisplayHandle<Record<string, unknown>>;
  #drawnAt = this.#start;
  #count = 0;
  #isOver = false;

  constructor(label: string, total: number | undefined) {
    this.#label = label && `${label} `;
    this.#total = total;
    this.#handle = display.raw(this.#bundle(""));
  }

  advance(count = 1): void {
    this.#count += count;
    if (performance.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = performance.now();
    this.#handle.update(this.#bundle(""));
  }

  end(ending: "done" | "stopped"): void {
    if (!this.#isOver) this.#handle.update(this.#bundle(ending));
    this.#isOver = true;
  }

  #bundle(ending: string): Record<string, string> {
    const [count, seconds] = [this.#count, (performance.now() - this.#start) / 1000];
    const total = ending === "done" ? count : this.#total;
    const rate = count / seconds;
    const parts = [count.toLocaleString("en") + (total === undefined ? "" : `/${total.toLocaleString("en")}`)];
    if (count > 0) parts.push(`${rate.toLocaleString("en", { maximumSignificantDigits: 3 })}/s`);
    if (ending) parts.push(`${ending} after ${clock(seconds)}`);
    else if (count > 0 && total !== undefined) parts.push(`${clock(Math.max(0, total - count) / rate)} left`);
    const text = parts.join(" · ");
    const isKnown = total !== undefined || ending !== "";
    const bar = isKnown
      ? html`<progress max="${total || 1}" value="${total === 0 ? 1 : total ? count : 0}"></progress>`
      : html`<progress></progress>`;
    return { "text/html": html`<div>${this.#label}${bar} ${text}</div>`.markup, "text/plain": this.#label + text };
  }
}

/** Shows a bar with the rate and the time left while the items are gone through. */
export function progress<T>(items: AsyncIterable<T>, options?: ProgressOptions): AsyncIterableIterator<T>;
export function progress<T>(items: Iterable<T>, options?: ProgressOptions): IterableIterator<T>;
export function progress(items: Iterable<unknown> | AsyncIterable<unknown>, options: ProgressOptions = {}): unknown {
  const source = Object(items) as Partial<
    Iterable<unknown> & AsyncIterable<unknown> & { length: unknown; size: unknown }
  >;
  checkOptions("progress", options, ["label", "total"]);
  const size = options.total ?? source.length ?? source.size;
  if (!source[Symbol.asyncIterator] && !source[Symbol.iterator]) throw invalid("items", "iterable", items);
  const bar = new Bar(options.label ?? "", typeof size === "number" && typeof items !== "string" ? size : undefined);
  const iterator = source[Symbol.asyncIterator]?.();
  return iterator ? trackAsync(iterator, bar) : track(items as Iterable<unknown>, bar);
}

function* track(items: Iterable<unknown>, bar: Bar): Generator {
  try {
    for (const item of items) {
      yield item;
      bar.advance();
    }
    bar.end("done");
  } finally {
    bar.end("stopped");
  }
}

/** Not a generator, because `yield` would unwrap the Pendings of `asCompleted`. */
function trackAsync(iterator: AsyncIterator<unknown>, bar: Bar): AsyncIterableIterator<unknown> {
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      try {
        const step = await iterator.next();
        if (step.done) bar.end("done");
        else bar.advance();
        return step;
      } catch (error) {
        bar.end("stopped");
        throw error;
      }
    },
    async return(value: unknown) {
      bar.end("stopped");
      return (await iterator.return?.(value)) ?? { done: true, value };
    },
  };
}
