import { invalid } from "../../../scheduler/basics.ts";
import { control, type InputState } from "./controls.ts";
import type { WidgetOptions } from "./define.ts";
import type { WidgetChange } from "./widget.ts";

export interface DropdownState extends Omit<InputState<never>, "value"> {
  index: number | null;
  _options_labels: string[];
}

export type DropdownOptions<Value> = WidgetOptions<Omit<DropdownState, "index" | "_options_labels">> & {
  options?: readonly Value[];
  value?: Value;
  /** The text for each option. The default is `String`. */
  label?: (option: Value) => string;
};

/** Its options may be any values: only their labels and the chosen index go to the front end. */
export class Dropdown<Value = string> extends control<DropdownState>("Dropdown", {
  description: "",
  tooltip: null,
  disabled: false,
  index: null,
  _options_labels: [],
}) {
  readonly #label: (option: Value) => string;
  #options: readonly Value[];

  constructor({ options = [], value = options[0], label = String, ...rest }: DropdownOptions<Value> = {}) {
    super({ ...rest, index: indexIn(options, value), _options_labels: options.map((option) => label(option)) });
    this.#label = label;
    this.#options = [...options];
  }

  get options(): readonly Value[] {
    return this.#options;
  }

  set options(options: readonly Value[]) {
    const index = indexIn(options, options.includes(this.value as Value) ? this.value : options[0]);
    this.#options = [...options];
    this.set({ _options_labels: options.map((option) => this.#label(option)), index });
  }

  get value(): Value | undefined {
    return this.#options[this.index ?? -1];
  }

  set value(value: Value | undefined) {
    this.index = indexIn(this.#options, value);
  }

  override observe(key: "value", listener: (change: WidgetChange<Value | undefined>) => unknown): () => void;
  override observe<Key extends keyof DropdownState>(
    key: Key,
    listener: (change: WidgetChange<DropdownState[Key]>) => unknown,
  ): () => void;
  override observe(key: keyof DropdownState | "value", listener: (change: WidgetChange<never>) => unknown): () => void {
    const hear = listener as (change: WidgetChange<unknown>) => unknown;
    if (key !== "value") return super.observe(key, hear);
    return super.observe("index", ({ previous }) =>
      hear({ value: this.value, previous: this.#options[previous ?? -1] }),
    );
  }

  override changed(key?: "value"): Promise<Value | undefined>;
  override changed<Key extends keyof DropdownState>(key: Key): Promise<DropdownState[Key]>;
  override changed(key: keyof DropdownState | "value" = "value"): Promise<unknown> {
    return super.changed(key as keyof DropdownState);
  }
}

function indexIn<Value>(options: readonly Value[], value: Value | undefined): number | null {
  if (value === undefined) return null;
  if (!options.includes(value)) throw invalid("value", "one of the options", value);
  return options.indexOf(value);
}
