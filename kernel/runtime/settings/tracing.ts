import { gaps, isObject, isUsersCode, memberOf, originalOf, units } from "../../../scheduler/embedding.ts";
import { INSTANCE } from "../../compiler/aliases.ts";
import { SOUNDS_LIKE_SETTING } from "../../compiler/deeds.ts";
import { findTouchesOfCall, SOUNDS_LIKE_CHANGE, type Touch } from "../../compiler/touches.ts";
import { everywhereNameOf, isEverywhere, meaningInNotebook, type Meaning } from "./meanings.ts";
import { isSetter } from "./setters.ts";
import { settingOfImport, settingOfTouch, SOUNDS_LIKE_USE, wholeWord, type Setting } from "./setting.ts";
import type { Suspect } from "./suspects.ts";
import { subjectsOf, targetsOf, type Target } from "./targets.ts";
import { followFrom, following, followingIn, type Follow } from "./ways.ts";

// The settings that a suspect may have made, by itself or in the user's functions that it has called.

const SOUNDS_LIKE_SET_UP = /^(add|create|define|import|install|mixin|plugin|update[A-Z])/;

function isUsers(callee: unknown): callee is () => unknown {
  return typeof callee === "function" && isUsersCode(callee);
}

/** How to look up what the code around a touch names. */
interface Surroundings {
  follow: Follow;
  /** The user's functions that have been read. */
  met: Set<unknown>;
  /** Whether that code is a function which was called for its result. */
  isComputing: boolean;
}

function calleeOf({ kind, names }: Touch, { value }: Meaning): unknown {
  return kind === "call" ? originalOf(names.slice(1).reduce(memberOf, value)) : undefined;
}

/** Whether a call works on a function's own data, as `shuffle(copy)` does, by all that can be seen. */
function worksOnLocal(touch: Touch, { follow, isComputing }: Surroundings): boolean {
  const name = touch.names.at(-1)!;
  const hasOtherName = !SOUNDS_LIKE_SETTING.test(name) && !SOUNDS_LIKE_SET_UP.test(name);
  return isComputing && touch.subject !== undefined && hasOtherName && subjectsOf(touch, follow).length === 0;
}

function ownSettingOf(touch: Touch, target: Target, around: Surroundings): Setting | undefined {
  const callee = calleeOf(touch, target);
  const isKnownSetter = (): boolean =>
    target.origin !== undefined && touch.passes.length > 0 && !isUsers(callee) && isSetter(callee);
  const mayBeWanted =
    touch.result === "returned" && around.isComputing && !SOUNDS_LIKE_CHANGE.test(touch.names.at(-1)!);
  if (touch.result === "kept" || mayBeWanted) return isKnownSetter() ? settingOfTouch(touch, target) : undefined;
  const setting = settingOfTouch(touch, target);
  const mayBePlainUse = touch.result === "returned" || worksOnLocal(touch, around);
  const isPlainUse = target.isPlainUse || (mayBePlainUse && !isKnownSetter());
  if (!setting) return undefined;
  const passed = setting.packages.length > 0 && callee !== undefined ? objectsPassedBy(touch, around.follow) : [];
  const names = [
    ...(isPlainUse ? setting.packages.filter(isEverywhere) : setting.packages),
    ...passed.flatMap(everywhereNameOf),
  ];
  const objects = [...(setting.objects ?? []), ...passed.map((object) => new WeakRef(object))];
  return { ...setting, packages: names, objects, holder: isPlainUse ? undefined : setting.holder };
}

/** A package's function may change what another package has made, as `addFormats(ajv)` does. */
function objectsPassedBy(touch: Touch, follow: Follow): object[] {
  const subjects = SOUNDS_LIKE_USE.test(touch.names.at(-1)!) ? [] : subjectsOf(touch, follow).filter(isObject);
  return subjects.filter((subject) => typeof subject === "object" && !gaps.load().isData(subject));
}

/** A class has the constructors of its superclasses run too. */
function usersCalleesOf(touch: Touch, target: Meaning): (() => unknown)[] {
  const callees: unknown[] = [];
  for (let each = calleeOf(touch, target); typeof each === "function"; each = Object.getPrototypeOf(each))
    callees.push(each);
  return callees.filter(isUsers);
}

function settingsOfTouch(touch: Touch, target: Target, around: Surroundings): Setting[] {
  const own = ownSettingOf(touch, target, around);
  const behind = usersCalleesOf(touch, target).flatMap((callee) => settingsBehind(touch, target, callee, around));
  return own ? [own, ...behind] : behind;
}

/** What `this` is in a call. The instance that a class makes has the methods of its prototype. */
function receiverOf(touch: Touch, target: Meaning, isClass: boolean): unknown {
  const { names } = touch;
  if (isClass) return memberOf(calleeOf(touch, target), INSTANCE);
  return names.length > 1 ? names.slice(1, -1).reduce(memberOf, target.value) : undefined;
}

/** A call of one of the user's functions stands for what that does. */
function settingsBehind(touch: Touch, target: Meaning, callee: () => unknown, outside: Surroundings): Setting[] {
  const { met } = outside;
  if (met.has(callee)) return [];
  met.add(callee);
  const node = units.load().parseFunction(Function.prototype.toString.call(callee))?.node;
  const receiver = receiverOf(touch, target, node?.type === "ClassExpression");
  const follow = followingIn(callee, (index, way) => {
    if (index === "this") return followFrom(way, { value: receiver });
    return (touch.passes[index] ?? []).flatMap((passed) =>
      outside.follow({ names: [...passed.names, ...way.names.slice(1)], isGuess: way.isGuess || passed.isGuess }),
    );
  });
  const inside = { follow, met, isComputing: outside.isComputing || touch.result === "kept" };
  const inner = (node ? findTouchesOfCall(node, touch.result) : []).flatMap((each) => targetsOf(each, follow));
  // A task that has the class has the text of all its methods.
  const pattern = new RegExp(`\\.${wholeWord(touch.names.at(-1)!)}`);
  const settings = inner.flatMap(([placed, start]) => {
    const found = settingsOfTouch(placed, start, inside);
    return placed.names[0] === "this" && placed.result !== "kept" ? found.map((each) => ({ ...each, pattern })) : found;
  });
  const name = touch.statement.replace(/\(\.\.\.\)$/, "");
  const through = new WeakRef(callee);
  return settings.map((setting) => ({ ...setting, statement: `${setting.statement} in ${name}`, through }));
}

function settingsOfPinned(touch: Touch, pinned: Target): Setting[] {
  const follow = following((name) => (name === touch.names[0] ? pinned : meaningInNotebook(name)));
  const targets: [Touch, Target][] = touch.isAlias ? targetsOf(touch, follow) : [[touch, pinned]];
  return targets.flatMap(([placed, target]) => {
    const isPlainUse = target.isPlainUse || pinned.isPlainUse;
    return settingsOfTouch(
      placed,
      { ...target, isPlainUse },
      { follow, met: new Set(), isComputing: touch.result === "returned" },
    );
  });
}

const known = new WeakMap<Suspect, Setting[]>();

/** For a suspect that has been pinned. */
export function settingsOf(suspect: Suspect): Setting[] {
  const { touch, target: { origin, value, isPlainUse } = {} } = suspect;
  if (!known.has(suspect)) {
    const found = touch
      ? settingsOfPinned(touch, { origin, value: value?.deref(), isPlainUse })
      : [settingOfImport(origin!) ?? []].flat();
    known.set(suspect, found);
  }
  return known.get(suspect)!;
}
