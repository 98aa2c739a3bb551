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

interface PolarsSeries {
  toArray(): ArrayLike<unknown>;
  cast(type: unknown): PolarsSeries;
}

interface Polars {
  /** A column of that name takes the place of the number. */
  height: number | { length: number };
  columns: string[];
  dtypes: { variant?: string }[];
  slice(
    offset: number,
    length: number,
  ): { toRecords(): Record<string, unknown>[]; getColumn(name: string): PolarsSeries };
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
  return (value) => (hasMethods(Object(value) as object, "toJSON") ? (value as { toJSON(): unknown }).toJSON() : value);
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

export function fromPolars(value: object): TableSource | undefined {
  if (!hasMethods(value, "toRecords", "slice") || !Array.isArray((value as Polars).columns)) return undefined;
  const frame = value as Polars;
  const { columns, height, dtypes } = frame;
  const types = columns.map((_, index) => dtypes?.[index]?.variant ?? "");
  const days = columns.filter((_, index) => types[index] === "Date");
  const rows = (start: number, count: number): object[] => {
    const records = frame.slice(start, count).toRecords();
    for (const record of records)
      for (const name of days) if (record[name] instanceof Date) record[name] = dayOfUtc(record[name]);
    return records;
  };
  return { rowCount: typeof height === "number" ? height : height.length, columns, types, rows };
}
