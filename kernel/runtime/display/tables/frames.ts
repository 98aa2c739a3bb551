import { Cell, dayOfUtc, decimalCell } from "./cells.ts";
import { distinct, hasMethods, range, recordOf, type TableSource } from "./source.ts";

interface ArrowType {
  scale?: number;
  toString(): string;
}

interface Arrow {
  numRows: number;
  schema: { fields: { name: string; type: ArrowType }[] };
  getChildAt(index: number): { get(row: number): unknown } | null;
}

interface Arquero {
  numRows(): number;
  columnNames(): string[];
  objects(range: { offset: number; limit: number }): object[];
}

type PolarsRecord = Record<string, unknown>;

interface PolarsSlice {
  toRecords(): PolarsRecord[];
  select(name: string): PolarsSlice;
  drop(names: string[]): PolarsSlice;
  writeJSON(options: { format: "lines" }): Buffer;
}

interface Polars {
  /** A column of that name takes the place of the number. */
  height: number | { length: number };
  columns: string[];
  dtypes: { variant?: string }[];
  slice(offset: number, length: number): PolarsSlice;
}

/** Arrow has the digits of a decimal, with no point. */
function scaled(digits: string, scale: number): Cell {
  if (scale <= 0) return decimalCell(digits + "0".repeat(-scale));
  const [, sign = "", rest = ""] = /^(-?)(.*)$/.exec(digits) ?? [];
  const padded = rest.padStart(scale + 1, "0");
  return decimalCell(`${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`);
}

function arrowReader(type: ArrowType): (value: unknown) => unknown {
  const name = type.toString();
  if (name.startsWith("Decimal")) return (value) => scaled(String(value), type.scale ?? 0);
  if (name.startsWith("Date32")) return (value) => dayOfUtc(new Date(value as number));
  if (/^(Date|Timestamp)/.test(name)) return (value) => (typeof value === "number" ? new Date(value) : value);
  return withoutVectors;
}

function withoutVectors(value: unknown): unknown {
  if (typeof value !== "object" || value === null || value instanceof Date || !hasMethods(value, "toJSON"))
    return value;
  const column = valuesOfColumn(value);
  if (column) return column;
  const plain = (value as { toJSON(): object }).toJSON();
  return Object.fromEntries(Object.entries(plain).map(([key, member]) => [key, withoutVectors(member)]));
}

/** For a vector of Arrow or a series of Polars. */
export function valuesOfColumn(value: object): unknown[] | undefined {
  if (!hasMethods(value, "toArray", "get") || !(Symbol.iterator in value)) return undefined;
  const { type } = value as { type?: ArrowType };
  const read = hasMethods(value, "getChildAt") && type ? arrowReader(type) : (each: unknown) => each;
  return Array.from(value as Iterable<unknown>, (each) => (each === null || each === undefined ? null : read(each)));
}

export function fromArrow(value: object): TableSource | undefined {
  if (!hasMethods(value, "getChildAt") || !Array.isArray((value as Arrow).schema?.fields)) return undefined;
  const table = value as Arrow;
  const { fields } = table.schema;
  const columns = distinct(fields.map(({ name }) => name));
  const rows = (start: number, count: number): object[] => {
    const vectors = fields.map((_, index) => table.getChildAt(index));
    const readers = fields.map(({ type }) => arrowReader(type));
    const read = (row: number, column: number): unknown => {
      const stored = vectors[column]?.get(row);
      return stored === null || stored === undefined ? null : readers[column]!(stored);
    };
    return range(start, count).map((row) => recordOf(columns, (column) => read(row, column)));
  };
  const types = fields.map(({ type }) => type.toString().replace(/^Dictionary<\w+, (.*)>$/, "$1"));
  return { rowCount: table.numRows, columns, types, rows };
}

export function fromArquero(value: object): TableSource | undefined {
  if (!hasMethods(value, "numRows", "columnNames", "objects")) return undefined;
  const table = value as Arquero;
  return {
    rowCount: table.numRows(),
    columns: table.columnNames(),
    rows: (offset, limit) => table.objects({ offset, limit }),
  };
}

/** `toRecords` rounds a large Int64, and refuses decimals and structs. */
function exactValues(slice: PolarsSlice, name: string): unknown[] {
  const lines = slice.select(name).writeJSON({ format: "lines" }).toString().split("\n").slice(0, -1);
  return lines.map((line) => {
    const digits = /^\{"(?:[^"\\]|\\.)*":"?(-?[\d.]+)"?\}$/.exec(line)?.[1];
    return digits === undefined ? Object.values(JSON.parse(line) as object)[0] : decimalCell(digits);
  });
}

/** The columns in `asText` are read by `exactValues`, and the others by `toRecords`. */
function exactRecords(slice: PolarsSlice, count: number, columns: string[], asText: string[]): PolarsRecord[] {
  const plain = asText.length < columns.length ? slice.drop(asText).toRecords() : [];
  const exact = new Map(asText.map((name) => [name, exactValues(slice, name)]));
  const valueAt = (row: number, name: string): unknown => exact.get(name)?.[row] ?? plain[row]?.[name] ?? null;
  return range(0, count).map((row) => recordOf(columns, (column) => valueAt(row, columns[column]!)) as PolarsRecord);
}

export function fromPolars(value: object): TableSource | undefined {
  if (!hasMethods(value, "toRecords", "slice") || !Array.isArray((value as Polars).columns)) return undefined;
  const frame = value as Polars;
  const { columns, height, dtypes } = frame;
  const types = columns.map((_, index) => dtypes?.[index]?.variant ?? "");
  const asText = columns.filter((_, index) => /^(Int64|Decimal|Struct)$/.test(types[index]!));
  const days = columns.filter((_, index) => types[index] === "Date");
  const rows = (start: number, count: number): object[] => {
    const slice = frame.slice(start, count);
    const records = asText.length > 0 ? exactRecords(slice, count, columns, asText) : slice.toRecords();
    for (const record of records)
      for (const name of days) if (record[name] instanceof Date) record[name] = dayOfUtc(record[name]);
    return records;
  };
  return { rowCount: typeof height === "number" ? height : height.length, columns, types, rows };
}
