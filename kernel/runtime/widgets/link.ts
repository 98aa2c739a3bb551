import { isDeepStrictEqual } from "node:util";
import { invalid } from "../../../scheduler/basics.ts";
import { Widget } from "./widget.ts";

export type WidgetKey = readonly [widget: Widget<object>, key: string];

export interface Link {
  unlink(this: void): void;
}

type Loose = Widget<Record<string, unknown>>;

// The `value` of a dropdown is a property, and no key of its state.

/** @internal */
export function readKey([widget, key]: WidgetKey): unknown {
  return key in widget ? Reflect.get(widget, key) : (widget as Loose).get(key);
}

function writeKey([widget, key]: WidgetKey, value: unknown): void {
  if (key in widget) Reflect.set(widget, key, value);
  else (widget as Loose).set({ [key]: value });
}

/**
 * Keeps two keys the same, as in `link([slider, "value"], [box, "value"])`. The second takes the value of the first.
 */
export function link(source: WidgetKey, target: WidgetKey): Link {
  for (const end of [source, target])
    if (!(Array.isArray(end) && end[0] instanceof Widget)) throw invalid("Each end of a link", '[widget, "key"]', end);
  let isCopying = false;
  const copy = (from: WidgetKey, to: WidgetKey): void => {
    if (isCopying) return;
    isCopying = true;
    try {
      writeKey(to, readKey(from));
      // A slider keeps its value inside its range.
      if (!isDeepStrictEqual(readKey(to), readKey(from))) writeKey(from, readKey(to));
    } finally {
      isCopying = false;
    }
  };
  const follow = (from: WidgetKey, to: WidgetKey): (() => void) =>
    (from[0] as Loose).observe(from[1], () => copy(from, to));
  copy(source, target);
  const removers = [follow(source, target), follow(target, source)];
  return { unlink: () => removers.forEach((remove) => remove()) };
}
