/// <reference types="node" preserve="true" />
export { anywidget, type AnyWidgetOptions } from "./any-widget.ts";
export { Accordion, Box, GridBox, HBox, Stack, Tab, VBox } from "./boxes.ts";
export {
  Dropdown,
  RadioButtons,
  Select,
  SelectionRangeSlider,
  SelectionSlider,
  SelectMultiple,
  ToggleButtons,
  type DropdownOptions,
} from "./choices.ts";
export {
  Button,
  Checkbox,
  ColorPicker,
  Combobox,
  DatePicker,
  FileUpload,
  HTML,
  HTMLMath,
  Image,
  Label,
  Password,
  Text,
  Textarea,
  ToggleButton,
  Valid,
  type UploadedFile,
} from "./controls.ts";
export type { LayoutState, WidgetOptions } from "./define.ts";
export { interact } from "./interact.ts";
export { link, type Link } from "./link.ts";
export {
  BoundedFloatText,
  BoundedIntText,
  FloatLogSlider,
  FloatProgress,
  FloatRangeSlider,
  FloatSlider,
  FloatText,
  IntProgress,
  IntRangeSlider,
  IntSlider,
  IntText,
  Play,
  Progress,
} from "./numbers.ts";
export { Output } from "./output.ts";
export { Widget, type WidgetChange, type WidgetKind } from "./widget.ts";
