import { types } from "node:util";
import { fromDuckDb, fromPostgres } from "./databases.ts";
import { fromArquero, fromArrow, fromPolars } from "./frames.ts";
import { hasMethods, range, recordOf, type TableSource } from "./source.ts";

interface MathMatrix {
  size(): number[];
  get(place: number[]): unknown;
}

interface MlMatrix {
  rows: number;
  columns: number;
  get(row: number, column: number): unknown;
}

function matrixOf(rowCount: number, columnCount: number, read: (row: number, column: number) => unknown): TableSource {
  const columns = range(0, columnCount).map(String);
  return {
    rowCount,
    columns,
    rows: (start, count) => range(start, count).map((row) => recordOf(columns, (column) => read(row, column))),
  };
}

function fromMatrix(value: object): TableSource | undefined {
  if (hasMethods(value, "get", "to2DArray")) {
    const matrix = value as MlMatrix;
    return matrixOf(matrix.rows, matrix.columns, (row, column) => matrix.get(row, column));
  }
  if (!hasMethods(value, "get", "size", "storage")) return undefined;
  const matrix = value as MathMatrix;
  const [rowCount, columnCount, ...more] = matrix.size();
  if (rowCount === undefined || more.length > 0) return undefined;
  return matrixOf(rowCount, columnCount ?? 1, (row, column) =>
    matrix.get(columnCount === undefined ? [row] : [row, column]),
  );
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || types.isTypedArray(value);
}

/** A row that is a list has its places for keys, and any other that is no record is a `value`. */
export function fromArray(items: readonly unknown[]): TableSource {
  const recordFor = (item: unknown): object => {
    if (isList(item)) return Object.fromEntries(Array.from(item).entries());
    return isRecord(item) ? item : { value: item };
  };
  return { rowCount: items.length, rows: (start, count) => range(start, count).map((row) => recordFor(items[row])) };
}

export function isRecord(value: unknown): value is object {
  return typeof value === "object" && Object.prototype.toString.call(value) === "[object Object]";
}

/** The table of one of the known libraries. */
export function fromLibrary(value: object): TableSource | undefined {
  for (const read of [fromArrow, fromArquero, fromPolars, fromDuckDb, fromPostgres, fromMatrix]) {
    const source = read(value);
    if (source) return source;
  }
  return undefined;
}
