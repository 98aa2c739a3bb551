/// <reference types="node" preserve="true" />
export { anywidget, type AnyWidgetOptions } from "./any-widget.ts";
export {
  Button,
  Checkbox,
  FloatSlider,
  HBox,
  HTML,
  IntSlider,
  Label,
  Progress,
  Text,
  Textarea,
  VBox,
} from "./controls.ts";
export type { LayoutState, WidgetOptions } from "./define.ts";
export { Dropdown, type DropdownOptions } from "./dropdown.ts";
export { Output } from "./output.ts";
export { Widget, type WidgetChange, type WidgetKind } from "./widget.ts";
