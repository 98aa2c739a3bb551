import { types } from "node:util";
import { compileFunction } from "node:vm";

// Most large data is an array of rows with the same keys. Structured clone writes and reads the keys again for each
// row, so such an array goes into its crate by columns, which takes a third of the time.

export interface Table {
  keys: string[];
  columns: unknown[][];
}

/** V8 keeps a wider row as a dictionary, and a function that makes one would be huge. */
const MOST_KEYS = 128;

function isPlain(row: unknown): row is object {
  const isObject = typeof row === "object" && row !== null && !types.isProxy(row);
  return isObject && Object.getPrototypeOf(row) === Object.prototype && Object.getOwnPropertySymbols(row).length === 0;
}

function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== "object" && typeof value !== "function" && typeof value !== "symbol");
}

/** Undefined unless every row is a plain object with the same keys, and only primitive values. */
export function tableOf(rows: unknown[]): Table | undefined {
  const keys = isPlain(rows[0]) ? Object.keys(rows[0]) : [];
  if (keys.length === 0 || keys.length > MOST_KEYS) return undefined;
  const columns = keys.map((): unknown[] => []);
  for (const row of rows) {
    const names = isPlain(row) ? Object.getOwnPropertyNames(row) : [];
    if (names.length !== keys.length) return undefined;
    for (let at = 0; at < names.length; at++) {
      const field = Object.getOwnPropertyDescriptor(row, names[at]!)!;
      if (names[at] !== keys[at] || !field.enumerable || field.get || field.set || !isPrimitive(field.value))
        return undefined;
      columns[at]!.push(field.value);
    }
  }
  return { keys, columns };
}

export function rowsOf({ keys, columns }: Table): object[] {
  // A literal gives rows the layout that they had, and the task its speed. In one, a bare `__proto__` is no key.
  const keyOf = (key: string): string => (key === "__proto__" ? '["__proto__"]' : JSON.stringify(key));
  const fields = keys.map((key, at) => `${keyOf(key)}:columns[${at}][index]`);
  const rowAt = compileFunction(`return{${fields.join()}}`, ["columns", "index"]) as (...args: unknown[]) => object;
  return columns[0]!.map((_, index) => rowAt(columns, index));
}
