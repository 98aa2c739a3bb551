// `format` and `compare` are getters that give a bound function. Nothing in that function leads back to its object,
// which is what must travel. So the getters note it.

const owners = new WeakMap<object, [owner: object, key: string]>();

/** Undefined for any other function. */
export function ownerOfIntlMethod(fn: object): [owner: object, key: string] | undefined {
  return owners.get(fn);
}

function watch(prototype: object, key: string): void {
  const read = Reflect.get(Object.getOwnPropertyDescriptor(prototype, key)!, "get") as (this: object) => object;
  Object.defineProperty(prototype, key, {
    get(this: object): object {
      const method = read.call(this);
      if (!owners.has(method)) owners.set(method, [this, key]);
      return method;
    },
  });
}

export function watchIntlMethods(): void {
  watch(Intl.NumberFormat.prototype, "format");
  watch(Intl.DateTimeFormat.prototype, "format");
  watch(Intl.Collator.prototype, "compare");
}
