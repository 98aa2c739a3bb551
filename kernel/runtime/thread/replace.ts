/** Puts `replacement` in the place of a function of Node's, with the original's name and promisified form. */
export function replace<Holder extends object, Key extends keyof Holder>(
  holders: Holder[],
  key: Key,
  replacement: (...args: never[]) => unknown,
): void {
  const { prototype: _prototype, ...properties } = Object.getOwnPropertyDescriptors(holders[0]![key] as object);
  Object.defineProperties(replacement, properties);
  for (const holder of holders) holder[key] = replacement as Holder[Key];
}
