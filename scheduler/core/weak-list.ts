/** A list that keeps nothing alive. What has been collected is swept out as it grows. */
export class WeakList<Item extends object> {
  #items: WeakRef<Item>[] = [];
  #sweepAt = 64;

  /** It may count some that are gone. */
  get length(): number {
    return this.#items.length;
  }

  add(item: Item): void {
    this.#items.push(new WeakRef(item));
    if (this.#items.length < this.#sweepAt) return;
    this.#items = this.#items.filter((each) => each.deref() !== undefined);
    this.#sweepAt = 64 + this.#items.length * 2;
  }

  alive(): Item[] {
    return this.#items.flatMap((each) => each.deref() ?? []);
  }

  /** Empties the list. */
  takeAll(): Item[] {
    const items = this.alive();
    this.#items = [];
    return items;
  }
}
