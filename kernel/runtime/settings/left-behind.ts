import { BoundedMap, RUNTIME } from "../../../scheduler/basics.ts";
import { sourceOf, units } from "../../../scheduler/embedding.ts";
import { findTouchesOfCall, SOUNDS_LIKE_SETTING, type Touch } from "../../compiler/touches.ts";
import { settingOfTouch, type Setting } from "./setting.ts";
import { targetOf } from "./suspects.ts";

// A task may make a package's setting for itself. But its thread keeps that, and a later task would get it by chance.

/** By their statements. */
export const leftInPool = new BoundedMap<string, Setting>(100);
const bySource = new BoundedMap<string, Touch[]>(500);

/** A task drops the results of many calls, so only those count that are clearly settings. */
function touchesOf(source: string): Touch[] {
  const node = units.load().parseFunction(source)?.node;
  const touches = node ? findTouchesOfCall(node) : [];
  return touches.filter(({ names, isAssignment }) => isAssignment || SOUNDS_LIKE_SETTING.test(names.at(-1)!));
}

export function noteSettingsOf(fn: () => unknown): void {
  const source = sourceOf(fn);
  // A package's function has not been compiled.
  const touches = source.includes(RUNTIME) ? bySource.obtain(source, () => touchesOf(source)) : [];
  const variables = touches.length > 0 ? units.load().variablesOf(fn) : [];
  for (const touch of touches) {
    const target = targetOf(touch, (name) => variables.find((each) => each.name === name));
    // Any other value is the task's own copy.
    const setting = target?.origin && !target.isPlainUse ? settingOfTouch(touch, target) : undefined;
    if (setting) leftInPool.set(setting.statement, setting);
  }
}
