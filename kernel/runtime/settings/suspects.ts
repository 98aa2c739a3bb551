import { BoundedMap } from "../../../scheduler/basics.ts";
import { isObject, type Origin } from "../../../scheduler/embedding.ts";
import { SOUNDS_LIKE_SETTING, type Touch } from "../../compiler/touches.ts";
import { valueOf, variable } from "../variables/variables.ts";

// A package keeps its settings to itself, so nothing can copy them to another thread or into a cache key. What can be
// seen is the statement that made one. A task that uses the same package then gets a warning.

/** What a name stands for. */
export interface Meaning {
  origin?: Origin | undefined;
  value: unknown;
}

export interface Suspect {
  /** As tracebacks name its cell. */
  label: string;
  /** Unset for an import that binds no name, and so is there for its effects. */
  touch?: Touch;
  /** Unset until the cell has declared the variable, which it may do itself. */
  target?: { origin: Origin | undefined; value?: WeakRef<object> };
}

/** By the names of a touch, or the specifier of an import. */
export const suspects = new BoundedMap<string, Suspect>(500);

export function meaningInNotebook(name: string): Meaning | undefined {
  const declared = variable(name);
  return declared && { origin: declared.origin, value: valueOf(name) };
}

function isCollection(value: unknown): boolean {
  return Array.isArray(value) || ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set;
}

function isRecord(value: unknown): boolean {
  if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  return Object.values(Object.getOwnPropertyDescriptors(value)).every((field) => typeof field.value !== "function");
}

/** What the touch begins at. Undefined if it is about data, as `_.set(row, "km", 1)` is. */
export function targetOf(touch: Touch, meaningOf: (name: string) => Meaning | undefined): Meaning | undefined {
  const target = meaningOf(touch.names[0]!);
  const subject = touch.subject === undefined ? undefined : meaningOf(touch.subject)?.value;
  const isAboutData = isCollection(target?.value) || isCollection(subject) || (touch.hasOthers && isRecord(subject));
  return isObject(target?.value) && !isAboutData ? target : undefined;
}

/** False if it turns out to be about something else than a package. */
export function pin(suspect: Suspect): boolean {
  const target = !suspect.target && suspect.touch && targetOf(suspect.touch, meaningInNotebook);
  if (target) suspect.target = { origin: target.origin, value: new WeakRef(target.value as object) };
  return suspect.target !== undefined;
}

export function keyOfTouch({ names }: Touch): string {
  return names.join(".");
}

/** The result of a setting is shown only because it ends the cell. It is nothing, a function, or the package again. */
function isShownForItsResult({ isShown, isAssignment, names }: Touch, result: unknown): boolean {
  const isNoData = result === undefined || typeof result === "function" || result === valueOf(names[0]!);
  return isShown && !isAssignment && !isNoData && !SOUNDS_LIKE_SETTING.test(names.at(-1)!);
}

/** Call it before a cell runs on this thread, and the function that it gives with the cell's result, if any. */
export function noteTouches(touches: Touch[], label: string): (result?: unknown) => void {
  const noted = touches.filter(({ isDeferred }) => !isDeferred).map((touch) => ({ touch, label }));
  // What a shown one gives is known only at the end, and no task can follow it.
  for (const suspect of noted) if (!suspect.touch.isShown) suspects.set(keyOfTouch(suspect.touch), suspect);
  return (result) => {
    for (const suspect of noted) {
      if (variable(suspect.touch.names[0]!) && isShownForItsResult(suspect.touch, result)) continue;
      if (pin(suspect)) suspects.set(keyOfTouch(suspect.touch), suspect);
      else suspects.delete(keyOfTouch(suspect.touch));
    }
  };
}

export function noteBareImport(origin: Origin, label: string): void {
  suspects.set(origin.specifier, { label, target: { origin } });
}
