import { gaps, isObject, isUsersCode, memberOf, originalOf } from "../../../scheduler/embedding.ts";
import { SOUNDS_LIKE_SETTING } from "../../compiler/deeds.ts";
import { SOUNDS_LIKE_CHANGE, type Touch } from "../../compiler/touches.ts";
import { everywhereNameOf, isEverywhere, type Meaning } from "./meanings.ts";
import { isSetter } from "./setters.ts";
import { settingOfTouch, SOUNDS_LIKE_USE, type Setting } from "./setting.ts";
import { subjectsOf, type Target } from "./targets.ts";
import type { Follow } from "./ways.ts";

// What one statement may have changed by itself: a package's setting, only an object, or nothing.

const SOUNDS_LIKE_SET_UP = /^(add|create|define|import|install|mixin|plugin|update[A-Z])/;

/** The code around a touch. */
export interface Surroundings {
  /** Looks up what it names. */
  follow: Follow;
  /** Whether it is a function which was called for its result. */
  isComputing: boolean;
}

export function isUsers(callee: unknown): callee is () => unknown {
  return typeof callee === "function" && isUsersCode(callee);
}

export function calleeOf({ kind, names }: Touch, { value }: Meaning): unknown {
  return kind === "call" ? originalOf(names.slice(1).reduce(memberOf, value)) : undefined;
}

function callsSetter(touch: Touch, target: Meaning): boolean {
  const callee = target.origin && touch.passes.length > 0 ? calleeOf(touch, target) : undefined;
  return !isUsers(callee) && isSetter(callee);
}

function isForResult({ result, names }: Touch, { isComputing }: Surroundings): boolean {
  return result === "kept" || (result === "returned" && isComputing && !SOUNDS_LIKE_CHANGE.test(names.at(-1)!));
}

/** Whether a call works on a function's own data, as `shuffle(copy)` does, by all that can be seen. */
function worksOnLocal(touch: Touch, { follow, isComputing }: Surroundings): boolean {
  const name = touch.names.at(-1)!;
  const hasOtherName = !SOUNDS_LIKE_SETTING.test(name) && !SOUNDS_LIKE_SET_UP.test(name);
  return isComputing && touch.subject !== undefined && hasOtherName && subjectsOf(touch, follow).length === 0;
}

function isPlainUse(touch: Touch, target: Target, around: Surroundings): boolean {
  if (target.isPlainUse) return true;
  return (touch.result === "returned" || worksOnLocal(touch, around)) && !callsSetter(touch, target);
}

/** A package's function may change what another package has made, as `addFormats(ajv)` does. */
function objectsPassedBy(touch: Touch, follow: Follow): object[] {
  const subjects = SOUNDS_LIKE_USE.test(touch.names.at(-1)!) ? [] : subjectsOf(touch, follow).filter(isObject);
  return subjects.filter((subject) => typeof subject === "object" && !gaps.load().isData(subject));
}

export function ownSettingOf(touch: Touch, target: Target, around: Surroundings): Setting | undefined {
  if (isForResult(touch, around)) return callsSetter(touch, target) ? settingOfTouch(touch, target) : undefined;
  const setting = settingOfTouch(touch, target);
  if (!setting) return undefined;
  const passed = setting.packages.length > 0 ? objectsPassedBy(touch, around.follow) : [];
  const packages = [...setting.packages, ...passed.flatMap(everywhereNameOf)];
  const objects = [...(setting.objects ?? []), ...passed.map((object) => new WeakRef(object))];
  if (!isPlainUse(touch, target, around)) return { ...setting, packages, objects };
  return { ...setting, packages: packages.filter(isEverywhere), objects, holder: undefined };
}
