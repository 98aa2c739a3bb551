import { defineWidget, type Settle, type WidgetClass } from "./define.ts";
import type { WidgetKind } from "./widget.ts";

// What the controls of ipywidgets have in common.

export type Tone = "" | "primary" | "success" | "info" | "warning" | "danger";

export interface LabelledState<Value> {
  value: Value;
  description: string;
  tooltip: string | null;
}

export interface InputState<Value> extends LabelledState<Value> {
  disabled: boolean;
}

interface Details<State> extends Pick<WidgetKind, "dateKeys" | "privateKey"> {
  /** If it is not named as the model is. */
  view?: string;
  settle?: Settle<State>;
}

/** @internal */
export const labelled = { description: "", tooltip: null };
/** @internal */
export const input = { ...labelled, disabled: false };

/** @internal */
export function control<State extends object>(
  name: string,
  defaults: State,
  details: Details<State> = {},
): WidgetClass<State> {
  const { view = name, settle, ...rest } = details;
  const kind = { model: `${name}Model`, view: `${view}View`, module: "@jupyter-widgets/controls", version: "2.0.0" };
  return defineWidget({ ...kind, ...rest }, defaults, settle);
}
