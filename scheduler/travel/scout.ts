import { sizeClassOf } from "./large-values.ts";
import type { Step } from "./refusal.ts";

/** Goes along on the first walk through a call, and picks out the large values. */
export class Scout {
  readonly found = new Set<unknown>();
  readonly #knownLarge = new Set<unknown>();
  readonly #splitsViews: boolean;
  readonly #items: unknown[] | undefined;
  /** For each step of the walk, how far it is below a variable or an argument. Infinity below a small value. */
  readonly #levels: number[] = [];

  /**
   * With `splitsViews`, a typed array is made anew around its buffer, which is what lasts. Each of `items` is taken
   * like an argument.
   */
  constructor(splitsViews: boolean, items?: unknown[]) {
    this.#splitsViews = splitsViews;
    this.#items = items;
  }

  /** Whether the value at the end of `path` is to be left out, to travel as cargo. */
  setsAside(value: object | string, path: Step[]): boolean {
    const depth = path.length;
    if (depth === 1) return false;
    if (value === this.#items) {
      this.#levels[depth] = -1;
      return false;
    }
    const isAnchor = depth === 2 || typeof path.at(-1) === "object";
    const level = isAnchor ? 0 : this.#levels[depth - 1]! + 1;
    const isSplit = this.#splitsViews && ArrayBuffer.isView(value) && !Buffer.isBuffer(value);
    const size = level === Infinity ? "small" : isSplit ? "wrapper" : sizeClassOf(value, level, this.#knownLarge);
    this.#levels[depth] = size === "small" ? Infinity : level;
    if (size === "cargo") this.found.add(value);
    return size === "cargo";
  }
}
