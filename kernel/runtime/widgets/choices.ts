import { invalid } from "../../../scheduler/basics.ts";
import { control, input, type InputState, type Tone } from "./control.ts";
import type { WidgetOptions } from "./define.ts";
import type { Widget, WidgetChange } from "./widget.ts";

// Options may be any values: only their labels and the chosen indices go to the front end.

export interface ChoiceState<Index> extends Omit<InputState<never>, "value"> {
  index: Index;
  _options_labels: string[];
}

export type ChoiceOptions<Option, Value, Extra> = WidgetOptions<Omit<InputState<never>, "value"> & Extra> & {
  options?: readonly Option[];
  value?: Value;
  /** The text for each option. The default is `String`. */
  label?: (option: Option) => string;
};

export type DropdownOptions<Value> = ChoiceOptions<Value, Value, unknown>;

export interface Choosing<Option, Value> {
  options: readonly Option[];
  value: Value;
  observe(key: "value", listener: (change: WidgetChange<Value>) => unknown): () => void;
  changed(key?: "value"): Promise<Value>;
}

type Control<State extends object> = Widget<State> & State;
export type OneChoiceClass<Extra> = new <Option = string>(
  options?: ChoiceOptions<Option, Option, Extra>,
) => Choosing<Option, Option | undefined> & Control<ChoiceState<number | null> & Extra>;
export type ManyChoicesClass<Extra> = new <Option = string>(
  options?: ChoiceOptions<Option, readonly Option[], Extra>,
) => Choosing<Option, readonly Option[]> & Control<ChoiceState<number[]> & Extra>;

type Index = number | null | number[];

/** How a control's value and its `index` stand for each other. */
interface Picking {
  valueAt(options: readonly unknown[], index: Index): unknown;
  indexOf(options: readonly unknown[], value: unknown): Index;
  /** What is chosen among new options, given what was before. */
  carryOver(options: readonly unknown[], value: unknown): unknown;
}

function placeOf(options: readonly unknown[], value: unknown): number {
  if (!options.includes(value)) throw invalid("value", "one of the options", value);
  return options.indexOf(value);
}

const ONE: Picking = {
  valueAt: (options, index) => options[(index as number | null) ?? -1],
  indexOf: (options, value) => (value === undefined ? null : placeOf(options, value)),
  carryOver: (options, value) => (options.includes(value) ? value : options[0]),
};

const MANY: Picking = {
  valueAt: (options, index) => (index as number[]).map((each) => options[each]),
  indexOf(options, value) {
    if (!Array.isArray(value)) throw invalid("value", "an array of options", value);
    return value.map((each) => placeOf(options, each));
  },
  carryOver: (options, value = []) => (value as unknown[]).filter((each) => options.includes(each)),
};

const RANGE: Picking = {
  ...MANY,
  carryOver: (options, value) =>
    Array.isArray(value) && value.every((each) => options.includes(each))
      ? value
      : options.length > 0
        ? [options[0], options.at(-1)]
        : [],
};

function choice<Class>(name: string, picking: Picking, extra: object = {}): Class {
  const Base = control<ChoiceState<Index>>(name, { ...input, index: null, _options_labels: [], ...extra });
  return class extends Base {
    readonly #label: (option: unknown) => string;
    #options: readonly unknown[];

    constructor({ options = [], value, label = String, ...rest }: ChoiceOptions<unknown, unknown, unknown> = {}) {
      const index = picking.indexOf(options, value === undefined ? picking.carryOver(options, undefined) : value);
      super({ ...rest, index, _options_labels: options.map((option) => label(option)) });
      this.#label = label;
      this.#options = [...options];
    }

    get options(): readonly unknown[] {
      return this.#options;
    }

    set options(options: readonly unknown[]) {
      const index = picking.indexOf(options, picking.carryOver(options, this.value));
      this.#options = [...options];
      this.set({ _options_labels: options.map((option) => this.#label(option)), index });
    }

    get value(): unknown {
      return picking.valueAt(this.#options, this.index);
    }

    set value(value: unknown) {
      this.index = picking.indexOf(this.#options, value);
    }

    override observe(key: string, listener: (change: WidgetChange<never>) => unknown): () => void {
      const hear = listener as (change: WidgetChange<unknown>) => unknown;
      if (key !== "value") return super.observe(key as "index", hear);
      return super.observe("index", ({ previous }) =>
        hear({ value: this.value, previous: picking.valueAt(this.#options, previous) }),
      );
    }
  } as Class;
}

type Rows = { rows: number };
type Oriented = { orientation: "horizontal" | "vertical" };
type Sliding = Oriented & { continuous_update: boolean; readout: boolean };
type Buttons = { button_style: Tone; icons: string[]; tooltips: string[] };

const sliding = { orientation: "horizontal", continuous_update: true, readout: true };

export class Dropdown<Value = string> extends choice<OneChoiceClass<object>>("Dropdown", ONE)<Value> {}
export class Select<Value = string> extends choice<OneChoiceClass<Rows>>("Select", ONE, { rows: 5 })<Value> {}
export class RadioButtons<Value = string> extends choice<OneChoiceClass<Oriented>>("RadioButtons", ONE, {
  orientation: "vertical",
})<Value> {}
export class ToggleButtons<Value = string> extends choice<OneChoiceClass<Buttons>>("ToggleButtons", ONE, {
  button_style: "",
  icons: [],
  tooltips: [],
})<Value> {}
export class SelectionSlider<Value = string> extends choice<OneChoiceClass<Sliding>>(
  "SelectionSlider",
  ONE,
  sliding,
)<Value> {}
export class SelectMultiple<Value = string> extends choice<ManyChoicesClass<Rows>>("SelectMultiple", MANY, {
  rows: 5,
})<Value> {}
export class SelectionRangeSlider<Value = string> extends choice<ManyChoicesClass<Sliding>>(
  "SelectionRangeSlider",
  RANGE,
  sliding,
)<Value> {}
