import { hash } from "node:crypto";
import { invalid } from "../../../scheduler/basics.ts";
import { exposeKeys } from "./define.ts";
import { Widget } from "./widget.ts";

export interface AnyWidgetOptions<State> {
  /** The text or the URL of an ES module whose default export has `render({ model, el })`. */
  esm: string;
  css?: string;
  state?: State;
}

/** JupyterLab loads a widget only if its extension's version is in this range. */
const VERSIONS = "~0.9.* || >=0.10";

/** A widget with front-end code of your own. JupyterLab needs the anywidget extension to show it. */
export function anywidget<State extends object = Record<string, never>>(
  options: AnyWidgetOptions<State>,
): Widget<State> & State {
  const { esm, css = "", state = {} as State } = options;
  if (typeof esm !== "string") throw invalid("esm", "a string", esm);
  const kind = { model: "AnyModel", view: "AnyView", module: "anywidget", version: VERSIONS };
  const widget = new Widget<State>(kind, { ...state, _esm: esm, _css: css, _anywidget_id: hash("sha256", esm) });
  exposeKeys(widget, Object.keys(state));
  return widget as Widget<State> & State;
}
