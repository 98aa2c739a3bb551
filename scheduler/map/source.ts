import { invalid } from "../core/arguments.ts";

/** The items of a map, pulled only as far as they are needed. */
export class Source {
  /** How many there are, if that is known beforehand. */
  readonly size: number | undefined;
  isExhausted = false;
  readonly #iterator: Iterator<unknown> | AsyncIterator<unknown>;
  readonly #isAsync: boolean;
  #ready: unknown[] = [];
  #isPulling = false;

  constructor(items: Iterable<unknown> | AsyncIterable<unknown>) {
    const source = Object(items) as Partial<
      Iterable<unknown> & AsyncIterable<unknown> & { length: unknown; size: unknown }
    >;
    const iterator = source[Symbol.asyncIterator]?.() ?? source[Symbol.iterator]?.();
    if (!iterator) throw invalid("items", "iterable", items);
    const size = source.length ?? source.size;
    this.size = typeof size === "number" && typeof items !== "string" ? size : undefined;
    this.#iterator = iterator;
    this.#isAsync = Symbol.asyncIterator in source;
  }

  get readyCount(): number {
    return this.#ready.length;
  }

  /** Pulls until `count` are ready. For an async source it gives a promise, unless that is under way already. */
  fill(count: number, onFirst: () => void): Promise<void> | undefined {
    const isWanted = (): boolean => !this.isExhausted && this.#ready.length < count;
    if (this.#isAsync) return isWanted() && !this.#isPulling ? this.#fillAsync(isWanted, onFirst) : undefined;
    while (isWanted()) this.#add(this.#iterator.next() as IteratorResult<unknown>);
    return undefined;
  }

  take(): unknown[] {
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
    if (step.done) this.isExhausted = true;
    else this.#ready.push(step.value);
  }
}
