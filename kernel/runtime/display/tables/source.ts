/** Any table, read a few rows at a time. */
export interface TableSource {
  rowCount: number;
  /** Undefined where each row brings its own keys. */
  columns?: string[];
  /** The library's own name for the type of each column. */
  types?: string[];
  /** Set if it has more rows, which have not been read. */
  isPartial?: boolean;
  rows(start: number, count: number): object[];
}

export function hasMethods(value: object, ...names: string[]): boolean {
  return names.every((name) => typeof Reflect.get(value, name) === "function");
}

export function range(start: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => start + index);
}

/** A query may give two columns one name. */
export function distinct(names: string[]): string[] {
  const counts = new Map<string, number>();
  return names.map((name) => {
    const count = counts.get(name) ?? 0;
    counts.set(name, count + 1);
    return count === 0 ? name : `${name}:${count}`;
  });
}

export function recordOf(columns: string[], read: (column: number) => unknown): object {
  return Object.fromEntries(columns.map((name, index) => [name, read(index)]));
}
