import { types } from "node:util";
import type { Json } from "../../../protocol/messages.ts";
import { typeName } from "../output/describe.ts";
import { cellOf } from "./tables/cells.ts";
import { hasMethods, type TableSource } from "./tables/source.ts";
import { fromLibrary, isRecord } from "./tables/sources.ts";

// A chart's spec as JSON, with the rows of each table in it.

export interface Rules {
  /** Whether a field is measured, so that a big integer in it is better rounded than made text. */
  isMeasured(field: string): boolean;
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
    if (cell) return this.convert(cell.charted, key, true);
    const wantsRows = !isInRow && DATA_KEYS.has(key);
    const source = isInRow ? undefined : fromLibrary(value);
    if (source) return this.#rules.placeTable(this.#list(rowsOf(source), key, true), key, source);
    if (Array.isArray(value) || types.isTypedArray(value)) {
      const items = this.#list(value, key, isInRow || key === "values");
      return wantsRows ? this.#rules.placeTable(items, key, undefined) : items;
    }
    if (types.isMap(value)) return this.convert(Object.fromEntries(value as Map<string, unknown>), key, isInRow);
    // A column of a frame, or a set.
    const isColumn = types.isSet(value) || (hasMethods(value, "toArray", "get") && Symbol.iterator in value);
    if (isColumn) return this.#convertObject([...(value as Iterable<unknown>)], key, isInRow);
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

/** The fields that a spec measures, bins or adds up. */
export function measuredFields(spec: unknown, found = new Set<string>(), seen = new Set<unknown>()): Set<string> {
  if (seen.has(spec) || !(Array.isArray(spec) || (isRecord(spec) && isPlain(spec) && !fromLibrary(spec)))) return found;
  seen.add(spec);
  const { field, type, aggregate, op, bin } = spec as Record<string, unknown>;
  const isCounted = /^(count|distinct)$/.test(String(aggregate ?? op));
  if (typeof field === "string" && !isCounted && (type === "quantitative" || aggregate || op || bin)) found.add(field);
  for (const [key, member] of Object.entries(spec))
    if (key !== "values" && key !== "datasets") measuredFields(member, found, seen);
  return found;
}
