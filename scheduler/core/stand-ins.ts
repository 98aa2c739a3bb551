const originals = new WeakMap<object, unknown>();

/** A function that looks and acts like `fn`, but whose calls go through `call`. */
export function standInFor<Fn extends object>(fn: Fn, call: (self: unknown, args: unknown[]) => unknown): Fn {
  const standIn = new Proxy(fn, { apply: (_, self: unknown, args: unknown[]) => call(self, args) });
  originals.set(standIn, originalOf(fn));
  return standIn;
}

/** The function behind a stand-in. Any other value is given back as it is. */
export function originalOf<Value>(value: Value): Value {
  return typeof value === "function" ? ((originals.get(value) as Value | undefined) ?? value) : value;
}
