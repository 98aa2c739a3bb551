import { hasMethods } from "./source.ts";

/** A value that is shown in one form, and charted in another. */
export class Cell {
  readonly text: string;
  readonly charted: unknown;

  constructor(text: string, charted: unknown = text) {
    this.text = text;
    this.charted = charted;
  }
}

export function decimalCell(text: string): Cell {
  return new Cell(text, /^-?\d+$/.test(text) ? BigInt(text) : Number(text));
}

/** A browser takes a bare date for midnight in Greenwich, which in America is the day before. */
export class Day extends Cell {
  constructor(day: string) {
    super(day, `${day}T00:00:00`);
  }
}

export function dayOfUtc(date: Date): Cell | Date {
  return Number.isNaN(date.getTime()) ? date : new Day(date.toISOString().replace(/T.*/, ""));
}

interface DuckDbValue {
  isFinite?: boolean;
  items?: unknown[];
  entries?: unknown;
  value?: unknown;
}

function fromDuckDb(value: DuckDbValue, kind: string): Cell {
  const text = String(value as string);
  if (value.isFinite === false) return new Cell(/^-|BC/.test(text) ? "-infinity" : "infinity", null);
  if (kind === "Decimal") return decimalCell(text);
  if (kind === "Date") return new Day(text);
  if (kind.startsWith("Timestamp"))
    return new Cell(text, text.replace(" ", "T").replace(/(:\d\d(?:\.\d+)?[+-]\d\d)$/, "$1:00"));
  return new Cell(text, value.items ?? value.entries ?? (/^(Union|Variant)$/.test(kind) ? value.value : undefined));
}

/** For a value of a library's own class, whose fields say little. Undefined for any other. */
export function cellOf(value: object): Cell | undefined {
  if (value instanceof Cell) return value;
  const className = (Object.getPrototypeOf(value) as object | null)?.constructor.name ?? "Object";
  if (className === "Object" || className === "Array") return undefined;
  const duckDbKind = /^DuckDB(\w+)Value$/.exec(className)?.[1];
  if (duckDbKind) return fromDuckDb(value, duckDbKind);
  if (hasMethods(value, "toPostgres", "toISO")) return new Cell((value as { toPostgres(): string }).toPostgres());
  // decimal.js, big.js and bignumber.js
  if (hasMethods(value, "toFixed", "toPrecision", "plus")) return decimalCell(String(value as unknown as string));
  if (Reflect.get(value, "isFraction") === true)
    return new Cell((value as { toFraction(): string }).toFraction(), Number(value));
  const isOfMathjs = ["isComplex", "isUnit"].some((mark) => Reflect.get(value, mark) === true);
  return isOfMathjs ? new Cell(String(value as unknown as string)) : undefined;
}
