import { checkFunction, invalid } from "../../../scheduler/basics.ts";
import { currentContext, isCancellation } from "../../../scheduler/embedding.ts";
import { Pending } from "../../../scheduler/index.ts";
import { display } from "../display/display.ts";
import { DisplayHandle, justShown } from "../display/results.ts";
import { errorContent } from "../errors/traceback.ts";
import { describeBriefly, describeDate } from "../output/describe.ts";
import { print } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { VBox } from "./boxes.ts";
import { Dropdown } from "./choices.ts";
import { Checkbox, Text } from "./controls.ts";
import { readKey } from "./link.ts";
import { FloatSlider, IntSlider } from "./numbers.ts";
import { Output } from "./output.ts";
import { Widget } from "./widget.ts";

export interface SliderRange {
  min?: number;
  max?: number;
  step?: number;
  value?: number;
}

export type Control =
  number | boolean | string | readonly unknown[] | SliderRange | (Widget<object> & { value: unknown });

export type ValueOfControl<Given> = Given extends Widget<object> & { value: infer Value }
  ? Value
  : Given extends readonly (infer Option)[]
    ? Option
    : Given extends boolean
      ? boolean
      : Given extends string
        ? string
        : number;

/** The box that `interact` shows. */
export type Interactive<Controls> = VBox & {
  controls: { [Name in keyof Controls]: Widget<object> & { value: ValueOfControl<Controls[Name]> } };
  output: Output;
};

const STEPS = 100;

function sliderFor(range: SliderRange, description: string): Widget<object> {
  const { value, min = Math.min(0, value ?? 0), max = Math.max(100, min, value ?? 0) } = range;
  if (Object.values(range).every(Number.isInteger)) return new IntSlider({ description, ...range, min, max });
  const { step = 10 ** Math.floor(Math.log10((max - min) / STEPS || 1)) } = range;
  const decimals = Math.min(10, Math.max(2, -Math.floor(Math.log10(step))));
  return new FloatSlider({ description, ...range, min, max, step, readout_format: `.${decimals}f` });
}

/** As in ipywidgets. */
function rangeAround(value: number): SliderRange {
  return value === 0
    ? { min: 0, max: 1, value }
    : { min: Math.min(-value, 3 * value), max: Math.max(-value, 3 * value), value };
}

function labelOf(option: unknown): string {
  if (option instanceof Date) return describeDate(option);
  if (typeof option === "object") return describeBriefly(option);
  return typeof option === "function" ? option.name : String(option as string);
}

function widgetFor(given: unknown, description: string): Widget<object> {
  if (given instanceof Widget) {
    if (Reflect.get(given, "description") === "") Reflect.set(given, "description", description);
    return given as Widget<object>;
  }
  if (typeof given === "boolean") return new Checkbox({ description, value: given });
  if (typeof given === "string") return new Text({ description, value: given });
  if (Array.isArray(given)) return new Dropdown({ description, options: given, label: labelOf });
  const range = typeof given === "number" ? rangeAround(given) : given;
  const entries = Object.entries(range ?? {});
  const isRange =
    entries.length > 0 &&
    entries.every(([key, number]) => /^(min|max|step|value)$/.test(key) && Number.isFinite(number));
  if (isRange) return sliderFor(range as SliderRange, description);
  throw invalid(
    `The control "${description}"`,
    "a number, { min, max, step, value }, an array, a boolean, a string or a widget",
    given,
  );
}

async function callAndShow(fn: () => unknown, isLatest: () => boolean): Promise<void> {
  try {
    const value = await fn();
    if (value !== undefined && isLatest() && !(value instanceof DisplayHandle)) display(value);
  } catch (error) {
    if (isLatest() && !isCancellation(error)) print("stderr", `${errorContent(error).traceback.join("\n")}\n`);
  }
}

/** Shows a control for each key, and what `fn` makes of their values, now and after each change. */
export function interact<const Controls extends Record<string, Control>>(
  fn: (values: { -readonly [Name in keyof Controls]: ValueOfControl<Controls[Name]> }) => unknown,
  given: Controls,
): Interactive<Controls> {
  checkFunction("fn", fn);
  if (typeof given !== "object" || given === null) throw invalid("controls", "an object such as { size: 5 }", given);
  const controls = Object.entries(given).map(([name, each]) => [name, widgetFor(each, name)] as const);
  const output = new Output();
  // Each call is work of the cell that made the controls, and not of the front end's message.
  const home = currentContext();
  let latest: Pending | undefined;
  const call = (): void => {
    latest?.cancel("A control has changed");
    const values = Object.fromEntries(controls.map(([name, widget]) => [name, readKey([widget, "value"])]));
    const pending = (latest = new Pending({ track: false }));
    const isLatest = (): boolean => latest === pending;
    const work = async (): Promise<void> => {
      output.clear({ wait: true });
      await output.capture(() => callAndShow(() => fn(values as never), isLatest));
      if (isLatest()) output.clearIfDue();
    };
    pending.observe();
    pending.run(work, home);
  };
  for (const [, widget] of controls) (widget as Widget<{ value: unknown }>).observe("value", call);
  const box = new VBox([...controls.map(([, widget]) => widget), output]);
  display(box);
  justShown.set(box, currentRequest().parent);
  call();
  return Object.assign(box, { controls: Object.fromEntries(controls), output }) as Interactive<Controls>;
}
