import type { StreamName } from "./messages.ts";

interface Run {
  name: StreamName;
  text: string;
}

/** Text is sent before its time once there is this much of it, in UTF-16 units. */
const LARGEST_BATCH = 1 << 20;
/** How many requests' totals are remembered. */
const REMEMBERED = 1000;

/** Merges stream text into few messages, and cuts off a request that prints too much. */
export class StreamBatcher {
  readonly #limit: number;
  readonly #emit: (parent: string, name: StreamName, text: string) => void;
  readonly #runs = new Map<string, Run[]>();
  readonly #totals = new Map<string, number>();
  /** The first halves of surrogate pairs that a write cut in two. */
  readonly #halves = new Map<string, Run>();
  #size = 0;

  constructor(limit: number, emit: (parent: string, name: StreamName, text: string) => void) {
    this.#limit = limit;
    this.#emit = emit;
  }

  add(parent: string, name: StreamName, text: string): void {
    const before = this.#totals.get(parent) ?? 0;
    if (text === "" || before > this.#limit) return;
    this.#totals.set(parent, before + text.length);
    if (this.#totals.size > REMEMBERED) this.#totals.delete(this.#totals.keys().next().value!);
    this.#append(parent, name, text.slice(0, this.#limit - before));
    if (before + text.length > this.#limit) {
      const notice = `\nOutput cut off: this cell printed more than ${this.#limit} characters, and the rest is dropped. ASYNC_NODE_MAX_OUTPUT sets the limit.\n`;
      this.#append(parent, "stderr", notice);
    }
    if (this.#size >= LARGEST_BATCH) this.flush();
  }

  flush(): void {
    if (this.#size === 0) return;
    for (const [parent, runs] of this.#runs) {
      const last = runs.at(-1);
      if (last && /[\ud800-\udbff]/.test(last.text.slice(-1))) {
        this.#halves.set(parent, { name: last.name, text: last.text.slice(-1) });
        last.text = last.text.slice(0, -1);
      }
      for (const { name, text } of runs) if (text !== "") this.#emit(parent, name, text);
    }
    this.#runs.clear();
    this.#size = 0;
  }

  /** Sends all that `parent` has printed, even half a character. */
  finish(parent: string): void {
    this.flush();
    const half = this.#halves.get(parent);
    if (half && this.#halves.delete(parent)) this.#emit(parent, half.name, half.text);
  }

  #append(parent: string, name: StreamName, text: string): void {
    let runs = this.#runs.get(parent);
    if (!runs) {
      const half = this.#halves.get(parent);
      this.#halves.delete(parent);
      this.#runs.set(parent, (runs = half ? [half] : []));
    }
    const last = runs.at(-1);
    if (last?.name === name) last.text += text;
    else runs.push({ name, text });
    this.#size += text.length;
  }
}
