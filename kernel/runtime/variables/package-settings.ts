import { BoundedMap } from "../../../scheduler/basics.ts";
import { packages, warnOnce, type ImportingCall, type Origin } from "../../../scheduler/embedding.ts";
import type { Touch } from "../../compiler/touches.ts";
import { valueOf, variable } from "./variables.ts";

// A package keeps its settings to itself, so nothing can copy them to another thread or into a cache key. What can be
// seen is the statement that made one. A task that uses the same package then gets a warning.

interface Suspect {
  touch: Touch;
  /** As tracebacks name its cell. */
  label: string;
  /** Unset until the cell has declared the variable, which it may do itself. */
  target?: { origin: Origin | undefined; value: WeakRef<object> };
}

/** The result of such a call is often shown only because it ends the cell. */
const SOUNDS_LIKE_SETTING = /^(set(?![a-z])|seed|config|use$|extend$|register|locale$)/;

const suspects = new BoundedMap<string, Suspect>(500);

function isCollection(value: unknown): boolean {
  return Array.isArray(value) || ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set;
}

/** False if it turns out to be about something else than a package. */
function pin(suspect: Suspect): boolean {
  const { names, subject } = suspect.touch;
  const declared = variable(names[0]!);
  const value = declared && valueOf(names[0]!);
  const isAboutData =
    isCollection(value) || (subject !== undefined && variable(subject) && isCollection(valueOf(subject)));
  if (Object(value) !== value || isAboutData) return false;
  suspect.target = { origin: declared?.origin, value: new WeakRef(value as object) };
  return true;
}

/** Node's own modules are called for their effects all the time. */
function packageOf({ touch, target }: Suspect): string | undefined {
  const name = target && packages.load().packageOf(target.origin, target.value.deref());
  return name?.startsWith("node ") && !touch.isAssignment ? undefined : name;
}

function mentions(source: string, { names }: Touch): boolean {
  return new RegExp(`(?<![\\w$.])${names.join("\\.").replaceAll("$", "\\$")}(?![\\w$])`).test(source);
}

export function warnOfSettings({ imports, sources, use }: ImportingCall): void {
  if (suspects.size === 0) return;
  const used = new Set(imports.map(({ origin }) => packages.load().packageOf(origin)));
  for (const [key, suspect] of suspects) {
    if (!suspect.target && !pin(suspect)) continue;
    const name = packageOf(suspect);
    if (name === undefined) suspects.delete(key);
    if (name === undefined || !used.has(name)) continue;
    const isRepeated = sources.some((source) => mentions(source, suspect.touch));
    if (isRepeated && use === "init") suspects.delete(key);
    if (isRepeated || use === "init") continue;
    const statement = suspect.touch.names.join(".") + (suspect.touch.isAssignment ? " = ..." : "(...)");
    const miss = use === "cache" ? "the cache does not see it" : "other threads do not have it";
    warnOnce(
      `${suspect.label} ran ${statement}. If that changed a setting, ${miss}. Move it to a cell that begins with "// everywhere".`,
    );
  }
}

/** Call it before a cell runs on this thread, and the function that it gives with the cell's result, if any. */
export function noteTouches(touches: Touch[], label: string): (result?: unknown) => void {
  const noted = touches.filter(({ isDeferred }) => !isDeferred).map((touch): Suspect => ({ touch, label }));
  const keyOf = ({ touch }: Suspect): string => touch.names.join(".");
  // What a shown one gives is known only at the end, and no task can follow it.
  for (const suspect of noted) if (!suspect.touch.isShown) suspects.set(keyOf(suspect), suspect);
  return (result) => {
    for (const suspect of noted) {
      const { isShown, isAssignment, names } = suspect.touch;
      const isSetting = isAssignment || result === undefined || SOUNDS_LIKE_SETTING.test(names.at(-1)!);
      if (isShown && !isSetting) continue;
      if (suspect.target || pin(suspect)) suspects.set(keyOf(suspect), suspect);
      else suspects.delete(keyOf(suspect));
    }
  };
}

/** For a cell that has run everywhere. Gives the packages that it sets up. */
export function settleTouches(touches: Touch[]): Set<string> {
  const pinned = touches.map((touch): Suspect => ({ touch, label: "" })).filter(pin);
  for (const { touch } of pinned) suspects.delete(touch.names.join("."));
  return new Set(pinned.flatMap((suspect) => packageOf(suspect) ?? []));
}
