import { BoundedMap } from "../../../scheduler/basics.ts";
import { isObject, type Origin } from "../../../scheduler/embedding.ts";
import { RESULT } from "../../compiler/aliases.ts";
import { SOUNDS_LIKE_SETTING } from "../../compiler/deeds.ts";
import type { Purpose, Touch } from "../../compiler/touches.ts";
import { variable } from "../variables/variables.ts";
import { meaningInNotebook, meaningOfModule } from "./meanings.ts";
import { targetOf, type Target } from "./targets.ts";
import { following } from "./ways.ts";

// A package keeps its settings to itself, so nothing can copy them to another thread or into a cache key. What can be
// seen is the statement that made one. A task that uses the same package then gets a warning.

export interface Suspect {
  /** As tracebacks name its cell. */
  label: string;
  /** Unset for an import that binds no name, and so is there for its effects. */
  touch?: Touch;
  /** Unset until the cell has declared the variable, which it may do itself. */
  target?: { origin?: Origin | undefined; value?: WeakRef<object> | undefined; isPlainUse?: boolean | undefined };
}

/** Both by the names of a touch, or the specifier of an import. Calls that are made for their result are many more. */
const forEffect = new BoundedMap<string, Suspect>(500);
const forResult = new BoundedMap<string, Suspect>(500);

export function suspects(): [key: string, suspect: Suspect][] {
  return [...forEffect, ...forResult];
}

export function clearSuspect(key: string): void {
  forEffect.delete(key);
  forResult.delete(key);
}

/** An alias is judged later, by what it leads to. */
function startOf(touch: Touch): Target | undefined {
  const start = meaningInNotebook(touch.names[0]!);
  if (!touch.isAlias) return targetOf(touch, start, following(meaningInNotebook));
  return isObject(start?.value) ? start : meaningOfModule(touch.names[0]!);
}

/** False if it turns out to be about something else than a package. */
export function pin(suspect: Suspect): boolean {
  const target = !suspect.target && suspect.touch && startOf(suspect.touch);
  if (target) suspect.target = { ...target, value: isObject(target.value) ? new WeakRef(target.value) : undefined };
  return suspect.target !== undefined;
}

export function keyOfTouch({ names, isAlias, result }: Touch): string {
  // Both of these are noted for `client().use()`.
  const way = names.join(".") + (isAlias && names.includes(RESULT) ? " followed" : "");
  return result === "kept" || result === "returned" ? `${way} ${result}` : way;
}

/** The result of a setting is shown only because it ends the cell. It is nothing, a function, or the package again. */
function isShownForItsResult({ result: purpose, kind, names, isAlias }: Touch, result: unknown): boolean {
  if (purpose !== "shown" || kind !== "call" || !(isAlias || variable(names[0]!))) return false;
  const isNoData =
    result === undefined || typeof result === "function" || result === meaningInNotebook(names[0]!)?.value;
  return !isNoData && !SOUNDS_LIKE_SETTING.test(names.at(-1)!);
}

function placeOf({ result }: Touch): Map<string, Suspect> {
  return result === "kept" || result === "returned" ? forResult : forEffect;
}

function keepIfPinned(touch: Touch, suspect: Suspect): void {
  if (pin(suspect)) placeOf(touch).set(keyOfTouch(touch), suspect);
  else placeOf(touch).delete(keyOfTouch(touch));
}

/** As `price.add(1)` does, where prices never change. */
function makesAnother({ names }: Touch, result: unknown): boolean {
  const receiver = meaningInNotebook(names[0]!)?.value;
  return isObject(result) && isObject(receiver) && Object.getPrototypeOf(result) === Object.getPrototypeOf(receiver);
}

function noteShown({ touch: shown, label }: Required<Pick<Suspect, "touch" | "label">>, result: unknown): void {
  const touch: Touch = { ...shown, result: makesAnother(shown, result) ? "kept" : "returned" };
  keepIfPinned(touch, { touch, label });
}

/** Call it before a cell runs on this thread, and the function that it gives with the cell's result, if any. */
export function noteTouches(touches: Touch[], label: string): (result?: unknown) => void {
  const noted = touches.filter(({ isDeferred }) => !isDeferred).map((touch) => ({ touch, label }));
  // What a shown one gives is known only at the end, and no task can follow it.
  for (const suspect of noted)
    if (suspect.touch.result !== "shown") placeOf(suspect.touch).set(keyOfTouch(suspect.touch), suspect);
  return (result) => {
    for (const suspect of noted) {
      if (isShownForItsResult(suspect.touch, result)) noteShown(suspect, result);
      else keepIfPinned(suspect.touch, suspect);
    }
  };
}

/** For the statements of a cell that now runs everywhere. */
export function clearTouch(touch: Touch): void {
  const results: Purpose[] = touch.result === "kept" ? ["kept"] : ["dropped", "returned", "kept"];
  for (const result of results) clearSuspect(keyOfTouch({ ...touch, result }));
}

export function noteBareImport(origin: Origin, label: string): void {
  forEffect.set(origin.specifier, { label, target: { origin } });
}
