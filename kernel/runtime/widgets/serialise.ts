import { bytesOf } from "../display/bundles.ts";

export type Path = (string | number)[];

export interface Serialised {
  state: Record<string, unknown>;
  buffer_paths: Path[];
  buffers: Uint8Array[];
}

export const MODEL_PREFIX = "IPY_MODEL_";

/** Takes the binary values out of a state, and turns the widgets in it into references. */
export function serialise(state: object, idOf: (value: object) => string | undefined): Serialised {
  const result: Serialised = { state: {}, buffer_paths: [], buffers: [] };
  const convert = (value: unknown, path: Path): unknown => {
    if (typeof value !== "object" || value === null) return value;
    const bytes = bytesOf(value);
    if (bytes) return void (result.buffer_paths.push(path), result.buffers.push(bytes));
    const id = idOf(value);
    if (id !== undefined) return MODEL_PREFIX + id;
    if (Array.isArray(value)) return value.map((item, index) => convert(item, [...path, index]) ?? null);
    if ("toJSON" in value) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, convert(item, [...path, key])]));
  };
  result.state = convert(state, []) as Serialised["state"];
  return result;
}

/** The reverse: puts the buffers in their places, and the widgets for their references. */
export function deserialise(
  { state, buffer_paths, buffers }: Serialised,
  widgetOf: (id: string) => unknown,
): Record<string, unknown> {
  const placed = new Map(buffer_paths.map((path, index) => [JSON.stringify(path), buffers[index]]));
  const convert = (value: unknown, path: Path): unknown => {
    const buffer = placed.size > 0 && placed.get(JSON.stringify(path));
    if (buffer) return buffer;
    if (typeof value === "string" && value.startsWith(MODEL_PREFIX))
      return widgetOf(value.slice(MODEL_PREFIX.length)) ?? value;
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map((item, index) => convert(item, [...path, index]));
    // The key of a buffer is missing from its object.
    const inside = buffer_paths.filter(
      (other) => other.length === path.length + 1 && path.every((key, index) => key === other[index]),
    );
    const keys = new Set([...Object.keys(value), ...inside.map((other) => String(other.at(-1)))]);
    return Object.fromEntries([...keys].map((key) => [key, convert(Reflect.get(value, key), [...path, key])]));
  };
  return convert(state, []) as Record<string, unknown>;
}

/** The month counts from 0. */
export interface WireDate {
  year: number;
  month: number;
  date: number;
}

/** A day is its midnight in UTC, as `new Date("2026-03-01")` has it. */
export function dateOf({ year, month, date }: WireDate): Date {
  const day = new Date(0);
  day.setUTCFullYear(year, month, date);
  return day;
}

export function wireDateOf(day: Date): WireDate {
  return { year: day.getUTCFullYear(), month: day.getUTCMonth(), date: day.getUTCDate() };
}
