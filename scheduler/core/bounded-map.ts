/** A map that forgets its oldest entries. */
export class BoundedMap<K, V> extends Map<K, V> {
  readonly #limit: number;

  constructor(limit: number) {
    super();
    this.#limit = limit;
  }

  override set(key: K, value: V): this {
    super.set(key, value);
    if (this.size > this.#limit) this.delete(this.keys().next().value as K);
    return this;
  }

  /** The value for `key`, made by `create` if there is none. */
  obtain(key: K, create: () => V): V {
    if (!this.has(key)) this.set(key, create());
    return this.get(key) as V;
  }
}
