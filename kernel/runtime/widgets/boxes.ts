import { control } from "./control.ts";
import type { Settle, WidgetOptions } from "./define.ts";
import type { Widget } from "./widget.ts";

export interface BoxState {
  children: readonly Widget<object>[];
}

export interface PagesState extends BoxState {
  titles: readonly string[];
  /** Which child is shown. */
  selected_index: number | null;
}

/** It also takes the children alone. */
export type BoxClass<State extends BoxState> = new (
  given?: BoxState["children"] | WidgetOptions<State>,
) => Widget<State> & State;

function box<State extends BoxState>(name: string, defaults: State, settle?: Settle<State>): BoxClass<State> {
  const Base = control(name, defaults, { ...(settle && { settle }) }) as new (options?: object) => object;
  return class extends Base {
    constructor(given?: object) {
      super(Array.isArray(given) ? { children: given } : given);
    }
  } as BoxClass<State>;
}

/** Each child has a title, and the chosen one is among them. `first` is chosen when none is. */
function pages(first: number | null): Settle<PagesState> {
  return (changes, before) => {
    const { children = [], titles = [], selected_index: index } = { ...before, ...changes };
    const chosen = index ?? first;
    return {
      titles: Array.from({ length: Math.max(children.length, titles.length) }, (_, place) => titles[place] ?? ""),
      selected_index: chosen === null || children.length === 0 ? null : Math.min(chosen, children.length - 1),
    };
  };
}

const noPages = { children: [], titles: [], selected_index: null };

export class Box extends box<BoxState>("Box", { children: [] }) {}
export class HBox extends box<BoxState>("HBox", { children: [] }) {}
export class VBox extends box<BoxState>("VBox", { children: [] }) {}
/** Its `layout` says where the children go, as with `grid_template_columns`. */
export class GridBox extends box<BoxState>("GridBox", { children: [] }) {}
export class Tab extends box<PagesState>("Tab", noPages, pages(0)) {}
export class Accordion extends box<PagesState>("Accordion", noPages, pages(null)) {}
export class Stack extends box<PagesState>("Stack", noPages, pages(0)) {}
