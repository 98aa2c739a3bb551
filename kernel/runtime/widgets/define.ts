import { isDeepStrictEqual } from "node:util";
import { invalid } from "../../../scheduler/basics.ts";
import { Widget, type WidgetKind } from "./widget.ts";

/** CSS for a widget's box, with ipywidgets' names: `width`, `margin`, `justify_content` and so on. */
export type LayoutState = Record<string, string | null>;

export type WidgetOptions<State> = Partial<State> & { layout?: LayoutState };
export type WidgetClass<State extends object> = new (options?: WidgetOptions<State>) => Widget<State> & State;

const LAYOUT: WidgetKind = {
  model: "LayoutModel",
  view: "LayoutView",
  module: "@jupyter-widgets/base",
  version: "2.0.0",
};

/** Lets each key be read and assigned as a property, unless that would hide a method. @internal */
export function exposeKeys(target: object, keys: string[]): void {
  for (const key of keys.filter((name) => !(name in target))) {
    Object.defineProperty(target, key, {
      configurable: true,
      get(this: Widget<Record<string, unknown>>) {
        return this.get(key);
      },
      set(this: Widget<Record<string, unknown>>, value: unknown) {
        this.set({ [key]: value });
      },
    });
  }
}

function typeOf(value: unknown): string {
  return Array.isArray(value) ? "array" : typeof value;
}

function check<Changes extends object>(changes: Changes, defaults: object, kind: WidgetKind): Changes {
  for (const [key, value] of Object.entries(changes)) {
    if (!(key in defaults))
      throw invalid(`A key of ${kind.model.replace("Model", "")}`, `one of ${Object.keys(defaults).join(", ")}`, key);
    const expected = Reflect.get(defaults, key) as unknown;
    if (expected !== null && typeOf(value) !== typeOf(expected))
      throw invalid(key, `of type ${typeOf(expected)}`, value);
    if (kind.dateKeys?.includes(key) && value !== null && !(value instanceof Date && !Number.isNaN(value.getTime())))
      throw invalid(key, "a Date or null", value);
    if (key === "children" && !(value as unknown[]).every((child) => child instanceof Widget))
      throw invalid(key, "widgets", value);
  }
  return changes;
}

/** Gives the keys that must change along with `changes`. `before` is undefined for a new widget. @internal */
export type Settle<State> = (changes: Partial<State>, before: State | undefined) => Partial<State>;

/** Makes the class of a widget whose state has these keys. @internal */
export function defineWidget<State extends object>(
  kind: WidgetKind,
  defaults: State,
  settle: Settle<State> = () => ({}),
): WidgetClass<State> {
  const keys = Object.keys(defaults) as (keyof State & string)[];
  class Defined extends Widget<State> {
    constructor({ layout = {}, ...options }: WidgetOptions<State> = {}) {
      const given = check(
        Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
        defaults,
        kind,
      ) as Partial<State>;
      super(kind, { ...defaults, ...given, ...settle(given, undefined), layout: new Widget(LAYOUT, layout) });
    }

    override set(changes: Partial<State>): void {
      const before = Object.fromEntries(keys.map((key) => [key, this.get(key)])) as State;
      const settled = Object.entries(settle(check(changes, defaults, kind), before));
      const differing = settled.filter(
        ([key, value]) => key in changes || !isDeepStrictEqual(value, Reflect.get(before, key)),
      );
      super.set({ ...changes, ...Object.fromEntries(differing) });
    }

    override close(): void {
      super.close();
      (this.get("layout" as keyof State) as Widget<object>).close();
    }
  }
  exposeKeys(Defined.prototype, keys);
  return Defined as unknown as WidgetClass<State>;
}
