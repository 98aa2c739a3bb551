import { types } from "node:util";
import type { Json } from "../../../protocol/messages.ts";
import { typeName } from "../output/describe.ts";
import { cellOf, Day } from "./tables/cells.ts";
import { valuesOfColumn } from "./tables/frames.ts";
import { hasMethods, type TableSource } from "./tables/source.ts";
import { fromLibrary, isRecord } from "./tables/sources.ts";

// A chart's spec as JSON, with the rows of each table in it.

export interface Rules {
  /** Whether a field is measured, so that a big integer in it is better rounded than made text. */
  isMeasured(field: string): boolean;
  /** Whether a field only names things, so that a day in it is better left as it is written. */
  isLabel(field: string): boolean;
  /** What stands for a table under this key. */
  placeTable(rows: Json[], key: string, source: TableSource | undefined): Json;
}

/** Under these keys a chart expects rows. */
const DATA_KEYS = new Set(["data", "values"]);

function rowsOf(source: TableSource): object[] {
  if (source.isPartial)
    throw new TypeError("Only a part of this result has been read. To chart it, first call readAll().");
  return source.rows(0, source.rowCount);
}

function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

class Converter {
  readonly #rules: Rules;
  readonly #open = new Set<object>();

  constructor(rules: Rules) {
    this.#rules = rules;
  }

  /** Within a row, a key such as `data` means nothing. */
  convert(value: unknown, key: string, isInRow: boolean): Json | undefined {
    if (typeof value === "bigint")
      return Number.isSafeInteger(Number(value)) || this.#rules.isMeasured(key) ? Number(value) : String(value);
    if (typeof value === "number") return Number.isFinite(value) ? value : null;
    if (typeof value === "function" || typeof value === "symbol") return undefined;
    if (typeof value !== "object" || value === null) return value as Json | undefined;
    if (this.#open.has(value)) throw new TypeError(`The chart's "${key}" holds itself`);
    this.#open.add(value);
    const converted = this.#convertObject(value, key, isInRow);
    this.#open.delete(value);
    return converted;
  }

  #list(items: Iterable<unknown>, key: string, isInRow: boolean): Json[] {
    return Array.from(items, (item) => this.convert(item, isInRow ? key : "", isInRow) ?? null);
  }

  #convertObject(value: object, key: string, isInRow: boolean): Json | undefined {
    if (types.isDate(value)) return value.toJSON();
    const cell = cellOf(value);
    if (cell)
      return cell instanceof Day && this.#rules.isLabel(key) ? cell.text : this.convert(cell.charted, key, true);
    const wantsRows = !isInRow && DATA_KEYS.has(key);
    const source = isInRow ? undefined : fromLibrary(value);
    if (source) return this.#rules.placeTable(this.#list(rowsOf(source), key, true), key, source);
    if (Array.isArray(value) || types.isTypedArray(value)) {
      const items = this.#list(value, key, isInRow || key === "values");
      return wantsRows ? this.#rules.placeTable(items, key, undefined) : items;
    }
    if (types.isMap(value)) return this.convert(Object.fromEntries(value as Map<string, unknown>), key, isInRow);
    // A column of a frame, or a set.
    const column = types.isSet(value) ? [...value] : valuesOfColumn(value);
    if (column) return this.#convertObject(column, key, isInRow);
    const hidesRows =
      hasMethods(value, "collect") ||
      (!isPlain(value) && !hasMethods(value, "toJSON") && !("values" in value || "url" in value || "type" in value));
    if (wantsRows && hidesRows)
      throw new TypeError(
        `A chart's ${key} cannot be ${typeName(value)}. Await it, collect it or read its rows first.`,
      );
    if (hasMethods(value, "toJSON")) return this.convert((value as { toJSON(): unknown }).toJSON(), key, isInRow);
    const record = Object.create(null) as Record<string, Json>;
    for (const [name, member] of Object.entries(value)) {
      const converted = this.convert(member, key === "datasets" && !isInRow ? "values" : name, isInRow);
      if (converted !== undefined) record[name] = converted;
    }
    return record;
  }
}

export function chartJson(spec: unknown, rules: Rules): Json {
  return new Converter(rules).convert(spec, "", false) ?? null;
}

export type FieldUses = Record<"measured" | "timed" | "labels", Set<string>>;

const FIELD_IN_EXPRESSION = /\bdatum(?:\.([\w$]+)|\[["']([^"']+)["']\])/g;

function noteUses(spec: unknown, uses: FieldUses, seen: Set<unknown>): void {
  if (seen.has(spec) || !(Array.isArray(spec) || (isRecord(spec) && isPlain(spec) && !fromLibrary(spec)))) return;
  seen.add(spec);
  const { field, type, aggregate, op, bin, timeUnit, calculate } = spec as Record<string, unknown>;
  const isCounted = /^(count|distinct)$/.test(String(aggregate ?? op));
  if (typeof field === "string") {
    if (!isCounted && (type === "quantitative" || aggregate || op || bin)) uses.measured.add(field);
    if (type === "temporal" || timeUnit) uses.timed.add(field);
    else if (type === undefined || type === "nominal" || type === "ordinal") uses.labels.add(field);
  }
  if (typeof calculate === "string")
    for (const [, name, quoted] of calculate.matchAll(FIELD_IN_EXPRESSION)) uses.measured.add(name ?? quoted!);
  for (const [key, member] of Object.entries(spec))
    if (key !== "values" && key !== "datasets") noteUses(member, uses, seen);
}

/** What a spec of Vega-Lite does with its fields. */
export function usesOfFields(spec: unknown): FieldUses {
  const uses: FieldUses = { measured: new Set(), timed: new Set(), labels: new Set() };
  noteUses(spec, uses, new Set());
  return uses;
}
