import { getHeapStatistics } from "node:v8";
import { detached } from "../core/context.ts";
import { setTimeout } from "../core/timers.ts";

/** A shelf that nobody has used for this long is emptied. */
const IDLE_MS = 30_000;
const MOST_BYTES = 256 * 2 ** 20;
/** A thread with a small heap keeps less. */
const SHARE_OF_HEAP = 1 / 8;

/** Large values that may be needed again. Besides those of the latest call, it holds a bounded amount. */
export class Shelf<Item extends { readonly size: number }> {
  /** The longest unused first. */
  readonly #items = new Set<Item>();
  readonly #limit = Math.min(MOST_BYTES, getHeapStatistics().heap_size_limit * SHARE_OF_HEAP);
  #timer: NodeJS.Timeout | undefined;

  filter(test: (item: Item) => boolean): Item[] {
    return [...this.#items].filter(test);
  }

  remove(item: Item): void {
    this.#items.delete(item);
  }

  /** Keeps the items of one call, and makes room among the others. */
  keep(items: Item[]): void {
    for (const item of items) this.#items.delete(item);
    let size = [...this.#items].reduce((sum, item) => sum + item.size, 0);
    for (const item of this.#items) {
      if (size <= this.#limit) break;
      this.#items.delete(item);
      size -= item.size;
    }
    for (const item of items) this.#items.add(item);
    this.#timer ??= detached(() => setTimeout(() => this.#items.clear(), IDLE_MS).unref());
    this.#timer.refresh();
  }
}
