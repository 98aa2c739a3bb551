import { BoundedMap } from "../../../scheduler/basics.ts";
import { host, isObject, type Origin } from "../../../scheduler/embedding.ts";
import { moduleNamed, RESULT } from "../../compiler/aliases.ts";
import { SOUNDS_LIKE_SETTING } from "../../compiler/deeds.ts";
import { SOUNDS_LIKE_CHANGE, type Touch } from "../../compiler/touches.ts";
import { valueOf, variable } from "../variables/variables.ts";

// A package keeps its settings to itself, so nothing can copy them to another thread or into a cache key. What can be
// seen is the statement that made one. A task that uses the same package then gets a warning.

/** What a name stands for. */
export interface Meaning {
  origin?: Origin | undefined;
  value: unknown;
}

export interface Target extends Meaning {
  /** Whether the statement is no setting of a package, though it may change the object that it begins at. */
  isPlainUse?: boolean | undefined;
}

export interface Suspect {
  /** As tracebacks name its cell. */
  label: string;
  /** Unset for an import that binds no name, and so is there for its effects. */
  touch?: Touch;
  /** Unset until the cell has declared the variable, which it may do itself. */
  target?: { origin?: Origin | undefined; value?: WeakRef<object> | undefined; isPlainUse?: boolean | undefined };
}

/** By the names of a touch, or the specifier of an import. */
export const suspects = new BoundedMap<string, Suspect>(500);

/** For a name such as `import("big.js")`. It has a value only if it is one of the user's files. */
export function meaningOfModule(name: string): Meaning | undefined {
  const module = moduleNamed(name);
  return module && host.findLoaded?.(module.specifier, "", module.isRequired);
}

export function meaningInNotebook(name: string): Meaning | undefined {
  const declared = variable(name);
  return declared && { origin: declared.origin, value: valueOf(name) };
}

function isCollection(value: unknown): boolean {
  return Array.isArray(value) || ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set;
}

export function isRecord(value: unknown): boolean {
  if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  return Object.values(Object.getOwnPropertyDescriptors(value)).every((field) => typeof field.value !== "function");
}

function soundsLikeChange({ names }: Touch): boolean {
  return SOUNDS_LIKE_CHANGE.test(names.at(-1)!);
}

/** What the touch begins at. One that is about data, as `_.set(row, "km", 1)` is, is plain use at most. */
export function targetOf(touch: Touch, target: Meaning | undefined, subject: unknown): Target | undefined {
  const isModule = target?.origin !== undefined && moduleNamed(touch.names[0]!) !== undefined;
  if (!target || !(isModule || isObject(target.value)) || isCollection(target.value)) return undefined;
  if (touch.names.includes(RESULT)) return { ...target, isPlainUse: true };
  const isAboutData = isCollection(subject) || (touch.hasOthers && isRecord(subject));
  if (!isAboutData) return target;
  return soundsLikeChange(touch) ? { ...target, isPlainUse: true } : undefined;
}

function subjectInNotebook({ subject }: Touch): unknown {
  return subject === undefined ? undefined : meaningInNotebook(subject)?.value;
}

/** An alias is judged later, by what it leads to. */
function startOf(touch: Touch): Target | undefined {
  const start = meaningInNotebook(touch.names[0]!);
  if (!touch.isAlias) return targetOf(touch, start, subjectInNotebook(touch));
  return isObject(start?.value) ? start : meaningOfModule(touch.names[0]!);
}

/** False if it turns out to be about something else than a package. */
export function pin(suspect: Suspect): boolean {
  const target = !suspect.target && suspect.touch && startOf(suspect.touch);
  if (target) suspect.target = { ...target, value: isObject(target.value) ? new WeakRef(target.value) : undefined };
  return suspect.target !== undefined;
}

export function keyOfTouch({ names, isAlias }: Touch): string {
  // Both of these are noted for `client().use()`.
  return names.join(".") + (isAlias && names.includes(RESULT) ? " followed" : "");
}

/** The result of a setting is shown only because it ends the cell. It is nothing, a function, or the package again. */
function isShownForItsResult({ isShown, isAssignment, names }: Touch, result: unknown): boolean {
  const isNoData =
    result === undefined || typeof result === "function" || result === meaningInNotebook(names[0]!)?.value;
  return isShown && !isAssignment && !isNoData && !SOUNDS_LIKE_SETTING.test(names.at(-1)!);
}

function noteShown(key: string, suspect: Suspect): void {
  if (suspects.get(key) || !soundsLikeChange(suspect.touch!) || !pin(suspect)) return;
  suspect.target!.isPlainUse = true;
  suspects.set(key, suspect);
}

/** Call it before a cell runs on this thread, and the function that it gives with the cell's result, if any. */
export function noteTouches(touches: Touch[], label: string): (result?: unknown) => void {
  const noted = touches.filter(({ isDeferred }) => !isDeferred).map((touch) => ({ touch, label }));
  // What a shown one gives is known only at the end, and no task can follow it.
  for (const suspect of noted) if (!suspect.touch.isShown) suspects.set(keyOfTouch(suspect.touch), suspect);
  return (result) => {
    for (const suspect of noted) {
      const { touch } = suspect;
      const key = keyOfTouch(touch);
      if ((touch.isAlias || variable(touch.names[0]!)) && isShownForItsResult(touch, result)) noteShown(key, suspect);
      else if (pin(suspect)) suspects.set(key, suspect);
      else suspects.delete(key);
    }
  };
}

export function noteBareImport(origin: Origin, label: string): void {
  suspects.set(origin.specifier, { label, target: { origin } });
}
