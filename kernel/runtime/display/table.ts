import { inspect, types } from "node:util";
import { describeDate, typeName } from "../output/describe.ts";
import { escapeHtml } from "./html.ts";
import { cellOf } from "./tables/cells.ts";
import type { TableSource } from "./tables/source.ts";
import { isRecord } from "./tables/sources.ts";

export interface TableOptions {
  /** How many rows are shown, half from the top and half from the bottom. The default is 20. */
  maxRows?: number;
  /** Which columns are shown, in order. */
  columns?: string[];
}

/** The part of a table that is shown. @internal */
export interface Excerpt {
  rowCount: number;
  isPartial: boolean;
  columns: string[];
  /** Those that the source knows, by column. */
  types: Map<string, string>;
  /** An undefined entry stands for the rows that are left out. */
  rows: ({ index: number; record: object } | undefined)[];
}

const MOST_COLUMNS = 30;
const LONGEST_CELL = 120;
const LONGEST_TYPE = 24;
const GAP = "…";

/** Reads only the rows that will be shown. @internal */
export function excerptOf(source: TableSource, { maxRows = 20, columns }: TableOptions = {}): Excerpt {
  const { rowCount } = source;
  const read = (start: number, count: number): Excerpt["rows"] =>
    count > 0 ? source.rows(start, count).map((record, offset) => ({ index: start + offset, record })) : [];
  const tail = Math.floor(maxRows / 2);
  const rows =
    rowCount <= maxRows ? read(0, rowCount) : [...read(0, maxRows - tail), undefined, ...read(rowCount - tail, tail)];
  const keys = (): string[] => [
    ...new Set(rows.flatMap((row) => (isRecord(row?.record) ? Object.keys(row.record) : []))),
  ];
  const named = new Map(source.types?.map((type, index) => [source.columns![index]!, type]));
  return {
    rowCount,
    isPartial: source.isPartial === true,
    rows,
    types: named,
    columns: columns ?? source.columns ?? keys(),
  };
}

/** Ten digits, or those that a float of 32 bits has. A number that would look whole is given in full. */
function shortened(number: number): string {
  const inSeven = Number(number.toPrecision(7));
  const short = Math.fround(inSeven) === number ? inSeven : Number(number.toPrecision(10));
  return String(Number.isInteger(short) ? number : short);
}

function textOf(value: unknown): string {
  let text: string;
  const cell = typeof value === "object" && value !== null ? cellOf(value) : undefined;
  if (cell) text = cell.text;
  else if (typeof value === "string") text = value;
  else if (typeof value === "bigint") text = String(value);
  else if (typeof value === "number" && !Number.isInteger(value) && Math.abs(value) < 1e9) text = shortened(value);
  else if (types.isDate(value) && !Number.isNaN(value.getTime())) text = describeDate(value);
  else text = inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 6, maxStringLength: LONGEST_CELL });
  return text.length > LONGEST_CELL ? text.slice(0, LONGEST_CELL).toWellFormed() + GAP : text;
}

function isNumber(value: unknown): boolean {
  const plain = typeof value === "object" && value !== null ? cellOf(value)?.charted : value;
  return typeof plain === "number" || typeof plain === "bigint";
}

/** For a column whose source has no types, going by the values that are shown. */
function typeOfValues(values: unknown[]): string {
  const nameOf = (value: unknown): string =>
    typeof value === "object" ? typeName(value).replace(/^DuckDB|Value$/g, "") : typeof value;
  const names = new Set(values.filter((value) => value !== undefined && value !== null).map(nameOf));
  return names.size > 1 ? "mixed" : [...names].join();
}

function shapeOf({ rowCount, columns, isPartial }: Excerpt): string {
  const count = (number: number, noun: string): string =>
    `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  return `${count(rowCount, "row")}${isPartial ? " read so far" : ""} × ${count(columns.length, "column")}`;
}

interface Column {
  title: string;
  type: string;
  isNumeric: boolean;
  cells: { text: string; isEmpty: boolean }[];
}

/** A row without a `constructor` or `valueOf` of its own does not have the one that every object inherits. */
function fieldOf(record: object, name: string): unknown {
  return name in Object.prototype && !Object.hasOwn(record, name) ? undefined : Reflect.get(record, name);
}

function columnsOf({ columns, rows, types: named }: Excerpt): Column[] {
  const shown = columns.slice(0, MOST_COLUMNS).map((name): Column => {
    const values = rows.map((row): unknown => row && fieldOf(row.record, name));
    const cells = values.map((value, index) => ({
      text: !rows[index] ? GAP : value === undefined ? "" : textOf(value),
      isEmpty: value === undefined || value === null,
    }));
    const isNumeric = values.every((value, index) => cells[index]?.isEmpty || isNumber(value));
    const type = named.get(name) || typeOfValues(values);
    return {
      title: textOf(name),
      type: type.length > LONGEST_TYPE ? type.slice(0, LONGEST_TYPE) + GAP : type,
      isNumeric,
      cells,
    };
  });
  const filler = (title: string, text: (row: Excerpt["rows"][number]) => string): Column => ({
    title,
    type: "",
    isNumeric: true,
    cells: rows.map((row) => ({ text: text(row), isEmpty: true })),
  });
  return [
    filler("", (row) => String(row?.index ?? GAP)),
    ...shown,
    ...(columns.length > MOST_COLUMNS ? [filler(GAP, () => GAP)] : []),
  ];
}

/** The table sets no colours, so that it takes those of the theme. @internal */
export function renderTable(excerpt: Excerpt): { "text/html": string; "text/plain": string } {
  const columns = columnsOf(excerpt);
  const tag = (name: string, { isNumeric }: Column, text: string, isFaint = false): string =>
    `<${name} style="text-align:${isNumeric ? "right" : "left"}${isFaint ? ";opacity:0.6" : ""}">${escapeHtml(text)}</${name}>`;
  const head = columns.map((column) => tag("th", column, column.title)).join("");
  const typeCells = columns.map((column) => tag("td", column, column.type, true)).join("");
  const body = excerpt.rows.map(
    (_, row) =>
      `<tr>${columns.map((column) => tag("td", column, column.cells[row]!.text, column.cells[row]!.isEmpty)).join("")}</tr>`,
  );
  const padded = columns.map(({ title, type, cells, isNumeric }) => {
    const texts = [title, type, ...cells.map(({ text }) => text)].map((text) => text.replace(/\s/g, " "));
    const width = texts.reduce((widest, { length }) => Math.max(widest, length), 0);
    return texts.map((text) => (isNumeric ? text.padStart(width) : text.padEnd(width)));
  });
  const lines = padded[0]!.map((_, row) =>
    padded
      .map((texts) => texts[row])
      .join("  ")
      .trimEnd(),
  );
  return {
    "text/html":
      `<div style="overflow-x:auto"><table style="margin-left:0;font-variant-numeric:tabular-nums">` +
      `<thead><tr>${head}</tr><tr style="font-size:smaller">${typeCells}</tr></thead><tbody>${body.join("")}</tbody></table>` +
      `<div style="font-size:smaller;opacity:0.7">${shapeOf(excerpt)}</div></div>`,
    "text/plain": [...lines, shapeOf(excerpt)].join("\n"),
  };
}
