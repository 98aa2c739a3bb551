import { defineWidget, type WidgetClass, type WidgetOptions } from "./define.ts";
import type { Widget } from "./widget.ts";

export type Tone = "" | "primary" | "success" | "info" | "warning" | "danger";

export interface LabelledState<Value> {
  value: Value;
  description: string;
  tooltip: string | null;
}

export interface InputState<Value> extends LabelledState<Value> {
  disabled: boolean;
}

export interface SliderState extends InputState<number> {
  min: number;
  max: number;
  step: number;
  /** Whether the value changes during a drag, or only at its end. */
  continuous_update: boolean;
  orientation: "horizontal" | "vertical";
  readout: boolean;
  readout_format: string;
}

export interface TextState extends InputState<string> {
  placeholder: string;
  continuous_update: boolean;
}

export interface ButtonState extends Omit<InputState<never>, "value"> {
  button_style: Tone;
  /** The name of a Font Awesome icon. */
  icon: string;
}

export interface ProgressState extends LabelledState<number> {
  min: number;
  max: number;
  bar_style: Tone;
}

export interface BoxState {
  children: readonly Widget<object>[];
}

/** @internal */
export function control<State extends object>(name: string, defaults: State, view = name): WidgetClass<State> {
  return defineWidget(
    { model: `${name}Model`, view: `${view}View`, module: "@jupyter-widgets/controls", version: "2.0.0" },
    defaults,
  );
}

const labelled = { description: "", tooltip: null };
const input = { ...labelled, disabled: false };
const slider = {
  ...input,
  value: 0,
  min: 0,
  max: 100,
  continuous_update: true,
  orientation: "horizontal",
  readout: true,
} as const;
const text = { ...input, value: "", placeholder: "\u200b", continuous_update: true };

/** A slider stays inside its range, as the front end would otherwise show one value and hold another. */
function inRange(options: WidgetOptions<SliderState> = {}): WidgetOptions<SliderState> {
  const { min = 0, max = Math.max(100, min), value = min > 0 || max < 0 ? min : 0 } = options;
  if (min > max) throw new RangeError(`min (${min}) is above max (${max})`);
  return { ...options, max, value: typeof value === "number" ? Math.min(max, Math.max(min, value)) : value };
}

function sliderOf(name: string, defaults: SliderState): WidgetClass<SliderState> {
  return class extends control(name, defaults) {
    constructor(options?: WidgetOptions<SliderState>) {
      super(inRange(options));
    }

    override set(changes: Partial<SliderState>): void {
      super.set(inRange({ min: this.min, max: this.max, value: this.value, ...changes }));
    }
  };
}

export class IntSlider extends sliderOf("IntSlider", { ...slider, step: 1, readout_format: "d" }) {}
export class FloatSlider extends sliderOf("FloatSlider", { ...slider, step: 0.1, readout_format: ".2f" }) {}
export class Text extends control<TextState>("Text", text) {}
export class Textarea extends control<TextState>("Textarea", text) {}
export class Checkbox extends control<InputState<boolean>>("Checkbox", { ...input, value: false }) {}
export class Label extends control<LabelledState<string>>("Label", { ...labelled, value: "" }) {}
/** Its value is markup. Build it with the `html` tag if it holds data. */
export class HTML extends control<LabelledState<string>>("HTML", { ...labelled, value: "" }) {}
export class Progress extends control<ProgressState>(
  "FloatProgress",
  { ...labelled, value: 0, min: 0, max: 100, bar_style: "" },
  "Progress",
) {}

function boxOptions(
  given: BoxState["children"] | WidgetOptions<BoxState> | undefined,
): WidgetOptions<BoxState> | undefined {
  return Array.isArray(given) ? { children: given } : (given as WidgetOptions<BoxState> | undefined);
}

export class HBox extends control<BoxState>("HBox", { children: [] }) {
  constructor(children?: BoxState["children"] | WidgetOptions<BoxState>) {
    super(boxOptions(children));
  }
}

export class VBox extends control<BoxState>("VBox", { children: [] }) {
  constructor(children?: BoxState["children"] | WidgetOptions<BoxState>) {
    super(boxOptions(children));
  }
}

export class Button extends control<ButtonState>("Button", { ...input, button_style: "", icon: "" }) {
  /** Returns the function that removes the listener. */
  onClick(listener: () => unknown): () => void {
    return this.onMessage(({ content }) => content?.event === "click" && listener());
  }

  /** Resolves at the next click. */
  clicked(): Promise<void> {
    return this.next((resolve) => this.onClick(resolve));
  }
}
