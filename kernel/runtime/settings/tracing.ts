import { memberOf, units } from "../../../scheduler/embedding.ts";
import { INSTANCE } from "../../compiler/aliases.ts";
import { findTouchesOfCall, type Touch } from "../../compiler/touches.ts";
import { meaningInNotebook, type Meaning } from "./meanings.ts";
import { calleeOf, isUsers, ownSettingOf, type Surroundings } from "./own-setting.ts";
import { settingOfImport, wholeWord, type Setting } from "./setting.ts";
import type { Suspect } from "./suspects.ts";
import { targetsOf, type Target } from "./targets.ts";
import { followFrom, following, followingIn } from "./ways.ts";

// The settings that a suspect may have made, by itself or in the user's functions that it has called.

interface Trail extends Surroundings {
  /** The user's functions that have been read. */
  met: Set<unknown>;
}

/** A class has the constructors of its superclasses run too. */
function usersCalleesOf(touch: Touch, target: Meaning): (() => unknown)[] {
  const callees: unknown[] = [];
  for (let each = calleeOf(touch, target); typeof each === "function"; each = Object.getPrototypeOf(each))
    callees.push(each);
  return callees.filter(isUsers);
}

function settingsOfTouch(touch: Touch, target: Target, around: Trail): Setting[] {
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
function settingsBehind(touch: Touch, target: Meaning, callee: () => unknown, outside: Trail): Setting[] {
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
  const isComputing = touch.result === "returned";
  return targets.flatMap(([placed, target]) => {
    const isPlainUse = target.isPlainUse || pinned.isPlainUse;
    return settingsOfTouch(placed, { ...target, isPlainUse }, { follow, isComputing, met: new Set() });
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
