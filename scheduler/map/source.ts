import { invalid } from "../core/arguments.ts";
import { isObject } from "../travel/origins.ts";
import { watchItem } from "./item-watch.ts";

/** Watching an item costs more than sending it, and code that changes one item changes most. So a sample is watched. */
const SAMPLE = { first: 16, every: 256, most: 1000 };

const ADVICE = "Give it a copy of each item, or wait for the map before you change them.";

/** The items of a map, pulled only as far as they are needed. */
export class Source {
  /** How many there are, if that is known beforehand. */
  readonly size: number | undefined;
  isExhausted = false;
  /** Whether it changes one object to make the next item. Each must then be sent before the next is pulled. */
  reusesItems = false;
  /** For each item that is watched and has not been sent, by its index. */
  readonly #watches = new Map<number, () => boolean>();
  #watchOfLast: (() => boolean) | undefined;
  #count = 0;
  readonly #iterator: Iterator<unknown> | AsyncIterator<unknown>;
  readonly #isAsync: boolean;
  readonly #isList: boolean;
  #ready: unknown[] = [];
  #isPulling = false;

  constructor(items: Iterable<unknown> | AsyncIterable<unknown>) {
    // The array may be emptied or filled again as soon as the call returns.
    const list =
      Array.isArray(items) && items[Symbol.iterator] === Array.prototype.values
        ? Array.from<unknown>(items)
        : undefined;
    const source = Object(list ?? items) as Partial<
      Iterable<unknown> & AsyncIterable<unknown> & { length: unknown; size: unknown }
    >;
    const iterator = source[Symbol.asyncIterator]?.() ?? source[Symbol.iterator]?.();
    if (!iterator) throw invalid("items", "iterable", items);
    const size = source.length ?? source.size;
    this.size = typeof size === "number" && typeof items !== "string" ? size : undefined;
    this.#iterator = iterator;
    this.#isAsync = Symbol.asyncIterator in source;
    const step = Math.ceil((list?.length ?? 0) / SAMPLE.most);
    for (let index = 0; list && index < list.length; index += step) this.#watch(list[index], index);
    this.#isList = list !== undefined;
  }

  get readyCount(): number {
    return this.#ready.length;
  }

  /** Pulls until `count` are ready. For an async source it gives a promise, unless that is under way already. */
  fill(count: number, onFirst: () => void): Promise<void> | undefined {
    const isWanted = (): boolean => !this.isExhausted && this.#ready.length < (this.reusesItems ? 1 : count);
    if (this.#isAsync) return isWanted() && !this.#isPulling ? this.#fillAsync(isWanted, onFirst) : undefined;
    while (isWanted()) this.#add(this.#iterator.next() as IteratorResult<unknown>);
    return undefined;
  }

  take(): unknown[] {
    for (const [index, isUnchanged] of this.#watches) {
      if (index >= this.#count) break;
      this.#watches.delete(index);
      if (!isUnchanged())
        throw new TypeError(`Item ${index} of caller.map was changed before it could be sent. ${ADVICE}`);
    }
    const taken = this.#ready;
    this.#ready = [];
    return taken;
  }

  /** Lets a generator clean up. One that is in the middle of a step does so after it, which may be never. */
  close(): void {
    if (this.isExhausted) return;
    this.isExhausted = true;
    (async () => this.#iterator.return?.())().catch(() => {});
  }

  async #fillAsync(isWanted: () => boolean, onFirst: () => void): Promise<void> {
    this.#isPulling = true;
    while (isWanted()) {
      this.#add(await this.#iterator.next());
      if (this.#ready.length === 1) onFirst();
    }
    this.#isPulling = false;
  }

  #add(step: IteratorResult<unknown>): void {
    this.reusesItems ||= this.#watchOfLast?.() === false;
    this.#watchOfLast = undefined;
    if (step.done) return void (this.isExhausted = true);
    const index = this.#count++;
    const isInSample = index < SAMPLE.first || index % SAMPLE.every === 0;
    if (isInSample && !this.#isList) this.#watchOfLast = this.#watch(step.value, index);
    this.#ready.push(step.value);
  }

  #watch(item: unknown, index: number): (() => boolean) | undefined {
    if (isObject(item)) this.#watches.set(index, watchItem(item));
    return this.#watches.get(index);
  }
}
