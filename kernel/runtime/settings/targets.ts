import { isObject, memberOf } from "../../../scheduler/embedding.ts";
import { moduleNamed, RESULT } from "../../compiler/aliases.ts";
import { ITEM } from "../../compiler/bindings.ts";
import type { Touch } from "../../compiler/touches.ts";
import { isCollection, isRecord, type Meaning } from "./meanings.ts";
import type { Follow, Place } from "./ways.ts";

// What a touch begins at, unless it is about the user's data.

export interface Target extends Meaning {
  /** Whether the statement is no setting of a package, though it may change the object that it begins at. */
  isPlainUse?: boolean | undefined;
}

/** What its first argument is known to be. */
export function subjectsOf({ subject, passes }: Touch, follow: Follow): unknown[] {
  const ways = subject ? (passes[0] ?? []).filter(({ isGuess, names }) => !isGuess && !names.includes(RESULT)) : [];
  const places = ways.flatMap(follow).filter(({ start }) => start.value !== undefined);
  return places.map(({ names, start }) => names.slice(1).reduce(memberOf, start.value));
}

/** As `_.set(row, "km", 1)` is. A record that comes alone holds options. */
function isAboutData(touch: Touch, follow: Follow): boolean {
  const isData = (value: unknown): boolean => isCollection(value) || (touch.subject !== "only" && isRecord(value));
  return touch.subject === "changed" || subjectsOf(touch, follow).some(isData);
}

export function targetOf(touch: Touch, target: Meaning | undefined, follow: Follow): Target | undefined {
  const isModule = target?.origin !== undefined && moduleNamed(touch.names[0]!) !== undefined;
  if (!target || !(isModule || isObject(target.value)) || isCollection(target.value)) return undefined;
  if (touch.names.includes(RESULT)) return { ...target, isPlainUse: true };
  if (touch.result === "kept" || !isAboutData(touch, follow)) return target;
  return { ...target, isPlainUse: true };
}

function isInRow({ names, start }: Place): boolean {
  return names[0] === ITEM && names.length <= 2 && start.origin === undefined && isRecord(start.value);
}

/** The touches that one stands for, each with what it begins at. */
export function targetsOf(touch: Touch, follow: Follow): [Touch, Target][] {
  const root = (): Meaning | undefined => follow({ names: touch.names.slice(0, 1), isGuess: false })[0]?.start;
  const places = touch.isAlias ? follow(touch).filter((place) => !isInRow(place)) : [{ ...touch, start: root() }];
  return places.flatMap(({ names, start }): [Touch, Target][] => {
    const placed = { ...touch, names };
    const target = targetOf(placed, start, follow);
    return target ? [[placed, target]] : [];
  });
}
