/** Any table, read a few rows at a time. */
export interface TableSource {
  rowCount: number;
  /** Undefined where each row brings its own keys. */
  columns?: string[];
  rows(start: number, count: number): object[];
}

// The libraries are recognised by shape, so that none of them is a dependency.

interface Arrow {
  numRows: number;
  schema: { fields: { name: string; type: { toString(): string } }[] };
  getChildAt(index: number): { get(row: number): unknown } | null;
}

interface Arquero {
  numRows(): number;
  columnNames(): string[];
  objects(range: { offset: number; limit: number }): object[];
}

interface Polars {
  /** A column of that name takes the place of the number. */
  height: number | { length: number };
  columns: string[];
  slice(offset: number, length: number): { toRecords(): object[] };
}

function hasMethods(value: object, ...names: string[]): boolean {
  return names.every((name) => typeof Reflect.get(value, name) === "function");
}

function range(start: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => start + index);
}

function fromArrow(table: Arrow): TableSource {
  const { fields } = table.schema;
  const cell = (row: number, column: number): unknown => {
    const value = table.getChildAt(column)?.get(row);
    return typeof value === "number" && /^(Date|Timestamp)/.test(fields[column]!.type.toString())
      ? new Date(value)
      : value;
  };
  return {
    rowCount: table.numRows,
    columns: fields.map(({ name }) => name),
    rows: (start, count) =>
      range(start, count).map((row) => Object.fromEntries(fields.map(({ name }, column) => [name, cell(row, column)]))),
  };
}

export function fromRecords(records: readonly unknown[]): TableSource {
  return { rowCount: records.length, rows: (start, count) => range(start, count).map((row) => records[row] as object) };
}

/** The table of one of the known libraries. */
export function fromLibrary(value: object): TableSource | undefined {
  if (hasMethods(value, "getChildAt") && Array.isArray((value as Arrow).schema?.fields))
    return fromArrow(value as Arrow);
  if (hasMethods(value, "numRows", "columnNames", "objects")) {
    const table = value as Arquero;
    return {
      rowCount: table.numRows(),
      columns: table.columnNames(),
      rows: (offset, limit) => table.objects({ offset, limit }),
    };
  }
  if (hasMethods(value, "toRecords", "slice") && Array.isArray((value as Polars).columns)) {
    const frame = value as Polars;
    return {
      rowCount: typeof frame.height === "number" ? frame.height : frame.height.length,
      columns: frame.columns,
      rows: (start, count) => frame.slice(start, count).toRecords(),
    };
  }
  return undefined;
}
