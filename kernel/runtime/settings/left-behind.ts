import { BoundedMap, RUNTIME } from "../../../scheduler/basics.ts";
import { sourceOf, units } from "../../../scheduler/embedding.ts";
import { SOUNDS_LIKE_SETTING } from "../../compiler/deeds.ts";
import { findTouchesOfCall, type Touch } from "../../compiler/touches.ts";
import { settingOfTouch, type Setting } from "./setting.ts";
import { targetsOf } from "./targets.ts";
import { followingIn } from "./ways.ts";

// A task may make a package's setting for itself. But its thread keeps that, and a later task would get it by chance.

/** By their statements. */
export const leftInPool = new BoundedMap<string, Setting>(100);
const bySource = new BoundedMap<string, Touch[]>(500);

/** A task drops the results of many calls, so only those count that are clearly settings. */
function touchesOf(fn: () => unknown): Touch[] {
  const node = units.load().parseFunction(Function.prototype.toString.call(fn))?.node;
  const touches = node ? findTouchesOfCall(node, "dropped") : [];
  const isSetting = ({ kind, names }: Touch): boolean => kind !== "call" || SOUNDS_LIKE_SETTING.test(names.at(-1)!);
  return touches.filter((touch) => touch.result !== "kept" && isSetting(touch));
}

export function noteSettingsOf(fn: () => unknown): void {
  const source = sourceOf(fn);
  // A package's function has not been compiled.
  const touches = source.includes(RUNTIME) ? bySource.obtain(source, () => touchesOf(fn)) : [];
  const follow = followingIn(fn, () => []);
  for (const [touch, target] of touches.flatMap((each) => targetsOf(each, follow))) {
    // Any other value is the task's own copy.
    const setting = target.origin && !target.isPlainUse ? settingOfTouch(touch, target) : undefined;
    if (setting) leftInPool.set(setting.statement, setting);
  }
}
