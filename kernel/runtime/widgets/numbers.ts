import { invalid } from "../../../scheduler/basics.ts";
import { control, input, labelled, type InputState, type LabelledState, type Tone } from "./control.ts";

interface Bounds {
  min: number;
  max: number;
}

export interface SliderState<Value = number> extends InputState<Value>, Bounds {
  step: number;
  /** Whether the value changes during a drag, or only at its end. */
  continuous_update: boolean;
  orientation: "horizontal" | "vertical";
  readout: boolean;
  readout_format: string;
}

export interface NumberBoxState extends InputState<number> {
  step: number | null;
  continuous_update: boolean;
}

export interface PlayState extends InputState<number>, Bounds {
  step: number;
  /** Between steps, in milliseconds. */
  interval: number;
  playing: boolean;
  repeat: boolean;
  show_repeat: boolean;
}

export interface ProgressState extends LabelledState<number>, Bounds {
  bar_style: Tone;
}

type Range = [low: number, high: number];

function boundsOf({
  min = 0,
  max = Math.max(100, min),
}: Partial<Bounds>): Bounds & { clamp(this: void, value: number): number } {
  if (min > max) throw new RangeError(`min (${min}) is above max (${max})`);
  return { min, max, clamp: (value) => Math.min(max, Math.max(min, value)) };
}

/** A value stays inside its range, as the front end would otherwise show one value and hold another. */
function inRange<State extends Bounds & { value: number }>(changes: Partial<State>, before?: State): Partial<State> {
  const state: Partial<State> = { ...before, ...changes };
  const { min, max, clamp } = boundsOf(state);
  return { max, value: clamp(state.value ?? (min > 0 || max < 0 ? min : 0)) } as Partial<State>;
}

function bothInRange(changes: Partial<SliderState<Range>>, before?: SliderState<Range>): Partial<SliderState<Range>> {
  const state = { ...before, ...changes };
  const { min, max, clamp } = boundsOf(state);
  const { value = [min, max] } = state;
  if (value.length !== 2 || !(value[0] <= value[1])) throw invalid("value", "[low, high]", value);
  return { max, value: [clamp(value[0]), clamp(value[1])] };
}

const bounds = { min: 0, max: 100 };
const slider = { ...input, ...bounds, continuous_update: true, orientation: "horizontal", readout: true } as const;
const ints = { ...slider, step: 1, readout_format: "d" };
const floats = { ...slider, step: 0.1, readout_format: ".2f" };
const box = { ...input, value: 0, continuous_update: false };
const play = {
  ...input,
  ...bounds,
  value: 0,
  step: 1,
  interval: 100,
  playing: false,
  repeat: false,
  show_repeat: true,
};
const progress = { ...labelled, ...bounds, value: 0, bar_style: "" } as const;

export class IntSlider extends control<SliderState>("IntSlider", { ...ints, value: 0 }, { settle: inRange }) {}
export class FloatSlider extends control<SliderState>("FloatSlider", { ...floats, value: 0 }, { settle: inRange }) {}
export class IntRangeSlider extends control<SliderState<Range>>(
  "IntRangeSlider",
  { ...ints, value: [0, 100] },
  { settle: bothInRange },
) {}
export class FloatRangeSlider extends control<SliderState<Range>>(
  "FloatRangeSlider",
  { ...floats, value: [0, 100] },
  { settle: bothInRange },
) {}
/** `min` and `max` are exponents. */
export class FloatLogSlider extends control<SliderState & { base: number }>("FloatLogSlider", {
  ...floats,
  value: 1,
  max: 4,
  base: 10,
  readout_format: ".3g",
}) {}
export class IntText extends control<NumberBoxState>("IntText", { ...box, step: 1 }) {}
export class FloatText extends control<NumberBoxState>("FloatText", { ...box, step: null }) {}
export class BoundedIntText extends control<NumberBoxState & Bounds>(
  "BoundedIntText",
  { ...box, ...bounds, step: 1 },
  { view: "IntText", settle: inRange },
) {}
export class BoundedFloatText extends control<NumberBoxState & Bounds>(
  "BoundedFloatText",
  { ...box, ...bounds, step: null },
  { view: "FloatText", settle: inRange },
) {}
export class Play extends control<PlayState>("Play", play, { settle: inRange }) {}
export class Progress extends control<ProgressState>("FloatProgress", progress, { view: "Progress" }) {}
export class FloatProgress extends control<ProgressState>("FloatProgress", progress, { view: "Progress" }) {}
export class IntProgress extends control<ProgressState>("IntProgress", progress, { view: "Progress" }) {}
