import { inspect, types } from "node:util";

const LONGEST_TEXT = 100_000;
const DEEPEST = 5;
/** About how many values a description may visit. */
const BUDGET = 20_000;
/** As many as `inspect` shows of an array or a map. */
const SHOWN_ITEMS = 100;
const SHOWN_KEYS = 1000;

/** The members that `inspect` would show, read without running any code of the value's. */
function membersOf(value: object): unknown[] {
  if (types.isProxy(value) || ArrayBuffer.isView(value)) return [];
  const members: unknown[] = [];
  const collection = types.isMap(value)
    ? Map.prototype.values.call(value)
    : types.isSet(value) && Set.prototype.values.call(value);
  for (const member of collection || []) if (members.push(member) >= SHOWN_ITEMS) break;
  const keys = Array.isArray(value) ? Array(Math.min(value.length, SHOWN_ITEMS)).keys() : Object.keys(value);
  for (const key of keys) if (members.push(Object.getOwnPropertyDescriptor(value, key)?.value) > BUDGET) break;
  return members;
}

/** How deep `inspect` can go before wide nesting makes it take minutes. */
function affordableDepth(value: object): number {
  let level: unknown[] = [value];
  let visited = 0;
  for (let depth = 0; depth <= DEEPEST; depth++) {
    const next: unknown[] = [];
    for (const item of level) {
      if (typeof item === "object" && item !== null) for (const member of membersOf(item)) next.push(member);
      if (visited + next.length > BUDGET) return Math.max(0, depth - 1);
    }
    visited += next.length;
    level = next;
  }
  return DEEPEST;
}

/** `inspect` has no limit on the keys of an object. */
function withFewerKeys(value: object): { shown: object; left: number } {
  const isPlain = !types.isProxy(value) && Object.getPrototypeOf(value) === Object.prototype;
  const keys = isPlain ? Object.keys(value) : [];
  if (keys.length <= SHOWN_KEYS) return { shown: value, left: 0 };
  const shown = {};
  for (const key of keys.slice(0, SHOWN_KEYS))
    Object.defineProperty(shown, key, Object.getOwnPropertyDescriptor(value, key)!);
  return { shown, left: keys.length - SHOWN_KEYS };
}

export function cutShort(text: string, length = LONGEST_TEXT): string {
  return text.length <= length ? text : `${text.slice(0, length)}... ${text.length - length} more characters`;
}

/** Any value as text of bounded length. Never throws. `passive` also leaves out the value's own inspect method. */
export function describe(value: unknown, { passive = false } = {}): string {
  try {
    if (typeof value !== "object" || value === null) return cutShort(inspect(value));
    const { shown, left } = withFewerKeys(value);
    const options = { depth: affordableDepth(shown), customInspect: !passive, showProxy: passive };
    return cutShort(inspect(shown, options)) + (left > 0 ? ` ... ${left} more keys` : "");
  } catch (error) {
    const why = types.isNativeError(error)
      ? `: ${cutShort(String(Object.getOwnPropertyDescriptor(error, "message")?.value), 200)}`
      : "";
    return `[${typeof value} that cannot be shown${why}]`;
  }
}

/** A value in one short line, read without running any code of its own. */
export function describeBriefly(value: unknown, length = 80): string {
  try {
    const shown = typeof value === "object" && value !== null ? withFewerKeys(value).shown : value;
    const options = {
      depth: 1,
      breakLength: Infinity,
      maxArrayLength: 10,
      maxStringLength: length,
      customInspect: false,
      showProxy: true,
    };
    const text = inspect(shown, options).replace(/\s*\n\s*/g, " ");
    return text.length > length ? `${text.slice(0, length)}…` : text;
  } catch {
    return `[${typeof value}]`;
  }
}

/** The name of a value's class, or its `typeof`. */
export function typeName(value: unknown): string {
  if (value === null) return "null";
  if (typeof value !== "object" || types.isProxy(value)) return types.isProxy(value) ? "Proxy" : typeof value;
  const prototype = Object.getPrototypeOf(value) as object | null;
  const of: unknown =
    prototype && !types.isProxy(prototype) && Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  const name: unknown = typeof of === "function" && Object.getOwnPropertyDescriptor(of, "name")?.value;
  return typeof name === "string" && name !== "" ? name : "object";
}

/** In UTC. Midnight there is shown as the day alone. */
export function describeDate(date: Date): string {
  return date.toISOString().replace("T00:00:00.000Z", "");
}
