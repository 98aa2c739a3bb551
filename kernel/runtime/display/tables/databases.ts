import { Cell, Day, decimalCell } from "./cells.ts";
import { distinct, hasMethods, range, recordOf, type TableSource } from "./source.ts";

interface DuckDbResult {
  columnNames(): string[];
  columnTypes(): object[];
}

interface DuckDbReader extends DuckDbResult {
  currentRowCount: number;
  done: boolean;
  value(column: number, row: number): unknown;
}

interface DuckDbMaterialized extends DuckDbResult {
  rowCount: number;
  chunkCount: number;
  getChunk(index: number): { rowCount: number; getRowValues(row: number): unknown[] };
}

interface Postgres {
  rows: (Record<string, unknown> | unknown[])[];
  fields: { name: string; dataTypeID: number }[];
}

/** By their ids, which are the same in every database. */
const POSTGRES_TYPES: Record<number, string> = {
  16: "boolean",
  17: "bytea",
  19: "name",
  20: "bigint",
  21: "smallint",
  23: "integer",
  25: "text",
  114: "json",
  700: "real",
  701: "double",
  1007: "integer[]",
  1009: "text[]",
  1042: "char",
  1043: "varchar",
  1082: "date",
  1083: "time",
  1114: "timestamp",
  1184: "timestamptz",
  1186: "interval",
  1700: "numeric",
  2950: "uuid",
  3802: "jsonb",
};

/** Chunks differ in size, so the rows of the tail are counted from the last one. */
function valuesInChunks(result: DuckDbMaterialized, start: number, count: number): unknown[][] {
  const isFromEnd = start > result.rowCount / 2;
  const pieces: unknown[][][] = [];
  let edge = isFromEnd ? result.rowCount : 0;
  for (let step = 0; step < result.chunkCount && (isFromEnd ? edge > start : edge < start + count); step++) {
    const chunk = result.getChunk(isFromEnd ? result.chunkCount - 1 - step : step);
    const first = isFromEnd ? edge - chunk.rowCount : edge;
    const from = Math.max(0, start - first);
    const to = Math.min(chunk.rowCount, start + count - first);
    pieces.push(range(from, Math.max(0, to - from)).map((row) => chunk.getRowValues(row)));
    edge = isFromEnd ? first : first + chunk.rowCount;
  }
  return (isFromEnd ? pieces.reverse() : pieces).flat();
}

/** A stream is none, since looking at its rows would use them up. */
export function fromDuckDb(value: object): TableSource | undefined {
  if (!hasMethods(value, "columnNames", "columnTypes")) return undefined;
  const columns = distinct((value as DuckDbResult).columnNames());
  const types = (value as DuckDbResult)
    .columnTypes()
    .map((type) => String(type as unknown as string).replace(" WITH TIME ZONE", "TZ"));
  if (hasMethods(value, "getChunk")) {
    const result = value as DuckDbMaterialized;
    const rows = (start: number, count: number): object[] =>
      valuesInChunks(result, start, count).map((values) => recordOf(columns, (column) => values[column]));
    return { rowCount: result.rowCount, columns, types, rows };
  }
  if (!hasMethods(value, "value", "readAll")) return undefined;
  const reader = value as DuckDbReader;
  const rows = (start: number, count: number): object[] =>
    range(start, count).map((row) => recordOf(columns, (column) => reader.value(column, row)));
  return { rowCount: reader.currentRowCount, isPartial: !reader.done, columns, types, rows };
}

/** pg gives large numbers as text, and makes a time with no zone into one of this machine's. */
function postgresCell(value: unknown, type: string, isLocal: boolean): unknown {
  if (typeof value === "string" && (type === "bigint" || type === "numeric")) return decimalCell(value);
  if (!(value instanceof Date) || (type !== "date" && type !== "timestamp")) return value;
  const isUtcMidnight = !isLocal && value.getTime() % 86_400_000 === 0;
  const clock = new Date(value.getTime() - (isUtcMidnight ? 0 : value.getTimezoneOffset() * 60_000));
  const [day = "", time = ""] = clock
    .toISOString()
    .replace(/(\.000)?Z$/, "")
    .split("T");
  return type === "date" ? new Day(day) : new Cell(`${day} ${time}`, `${day}T${time}`);
}

export function fromPostgres(value: object): TableSource | undefined {
  if (!("fields" in value && "rows" in value)) return undefined;
  const { rows: records, fields } = value as Postgres;
  if (!Array.isArray(records) || !Array.isArray(fields) || typeof fields[0]?.dataTypeID !== "number") return undefined;
  // As objects, rows have only the last of the columns that share a name.
  const kept = Array.isArray(records[0]) ? fields : [...new Map(fields.map((field) => [field.name, field])).values()];
  const columns = distinct(kept.map(({ name }) => name));
  const types = kept.map(({ dataTypeID }) => POSTGRES_TYPES[dataTypeID] ?? "");
  const read = (row: Postgres["rows"][number], column: number): unknown =>
    postgresCell(Array.isArray(row) ? row[column] : row[kept[column]!.name], types[column]!, types[column] !== "date");
  const rows = (start: number, count: number): object[] =>
    records.slice(start, start + count).map((row) => recordOf(columns, (column) => read(row, column)));
  return { rowCount: records.length, columns, types, rows };
}
