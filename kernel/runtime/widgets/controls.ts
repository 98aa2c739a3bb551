import { invalid } from "../../../scheduler/basics.ts";
import { bytesOf, imageBundle } from "../display/bundles.ts";
import { control, input, labelled, type InputState, type LabelledState, type Tone } from "./control.ts";

export interface TextState extends InputState<string> {
  placeholder: string;
  continuous_update: boolean;
}

export interface ComboboxState extends TextState {
  /** What is suggested. */
  options: readonly string[];
  /** Whether only those are taken. */
  ensure_option: boolean;
}

export interface ButtonState extends Omit<InputState<never>, "value"> {
  button_style: Tone;
  /** The name of a Font Awesome icon. */
  icon: string;
}

/** A day is its midnight in UTC, as `new Date("2026-03-01")` has it. */
export interface DateState extends InputState<Date | null> {
  min: Date | null;
  max: Date | null;
}

export interface UploadedFile {
  name: string;
  type: string;
  size: number;
  /** In milliseconds since 1970. */
  last_modified: number;
  content: Uint8Array;
}

export interface UploadState extends ButtonState {
  value: readonly UploadedFile[];
  /** Such as ".csv" or "image/*". */
  accept: string;
  multiple: boolean;
  error: string;
}

export interface ImageState {
  value: Uint8Array;
  /** Such as "png". It follows the bytes, unless it is given. */
  format: string;
  width: string;
  height: string;
}

function withFormat({ value, format }: Partial<ImageState>): Partial<ImageState> {
  if (value === undefined) return {};
  const bytes = bytesOf(value);
  if (!bytes) throw invalid("value", "the bytes of an image", value);
  const [mime = bytes.subarray(0, 1000).includes("<svg") ? "image/svg+xml" : "image/png"] = Object.keys(
    imageBundle(bytes.subarray(0, 12)) ?? {},
  );
  return { format: format ?? mime.slice("image/".length) };
}

const text = { ...input, value: "", placeholder: "\u200b", continuous_update: true };
const button = { ...input, button_style: "", icon: "" } as const;
const upload = { ...button, description: "Upload", icon: "upload", value: [], accept: "", multiple: false, error: "" };

export class Text extends control<TextState>("Text", text) {}
export class Textarea extends control<TextState>("Textarea", text) {}
export class Password extends control<TextState>("Password", text, { privateKey: "value" }) {}
export class Combobox extends control<ComboboxState>("Combobox", { ...text, options: [], ensure_option: false }) {}
export class Checkbox extends control<InputState<boolean>>("Checkbox", { ...input, value: false }) {}
export class ToggleButton extends control<ButtonState & { value: boolean }>("ToggleButton", {
  ...button,
  value: false,
}) {}
export class Valid extends control<InputState<boolean> & { readout: string }>("Valid", {
  ...input,
  value: false,
  readout: "Invalid",
}) {}
export class Label extends control<LabelledState<string>>("Label", { ...labelled, value: "" }) {}
/** Its value is markup. Build it with the `html` tag if it holds data. */
export class HTML extends control<LabelledState<string>>("HTML", { ...labelled, value: "" }) {}
export class HTMLMath extends control<LabelledState<string>>("HTMLMath", { ...labelled, value: "" }) {}
export class DatePicker extends control<DateState>(
  "DatePicker",
  { ...input, value: null, min: null, max: null },
  { dateKeys: ["value", "min", "max"] },
) {}
export class ColorPicker extends control<InputState<string> & { concise: boolean }>("ColorPicker", {
  ...input,
  value: "black",
  concise: false,
}) {}
export class FileUpload extends control<UploadState>("FileUpload", upload, { privateKey: "value" }) {}
export class Image extends control<ImageState>(
  "Image",
  { value: new Uint8Array(), format: "png", width: "", height: "" },
  { settle: withFormat },
) {}

export class Button extends control<ButtonState>("Button", button) {
  /** Returns the function that removes the listener. */
  onClick(listener: () => unknown): () => void {
    return this.onMessage(({ content }) => content?.event === "click" && listener());
  }

  /** Resolves at the next click. */
  clicked(): Promise<void> {
    return this.next((resolve) => this.onClick(resolve));
  }
}
