import { types } from "node:util";
import { isObject, isUsersCode, memberOf, originalOf, packages, units } from "../../../scheduler/embedding.ts";
import { argumentNamed, moduleNamed, RESULT, type Way } from "../../compiler/aliases.ts";
import { ITEM } from "../../compiler/bindings.ts";
import { SOUNDS_LIKE_SETTING } from "../../compiler/deeds.ts";
import { findWaysToResult, SOUNDS_LIKE_CHANGE } from "../../compiler/touches.ts";
import { everywhereNameOf, meaningOfModule, type Meaning } from "./meanings.ts";

// Follows a way that the compiler has traced, now that there are values: through the items of lists, and the results of
// the user's functions.

/** Where a way leads. `names` go on from `start`, which the first of them names, with no item or result among them. */
export interface Place {
  names: string[];
  start: Meaning;
}

export type Follow = (way: Way) => Place[];
export type FollowArgument = (index: number | "this", way: Way) => Place[];

/** A list of packages is short, and a long one is data. */
const MOST_ITEMS = 64;
const MOST_CALLS = 4;

export function hasUnknownSteps({ names }: Way): boolean {
  return names.includes(ITEM) || names.includes(RESULT);
}

/** Without a value, nothing can be looked up or checked. */
export function holdsUnchecked(way: Way): boolean {
  return !hasUnknownSteps(way) && (!way.isGuess || SOUNDS_LIKE_SETTING.test(way.names.at(-1)!));
}

function firstOf(items: Iterable<unknown>): unknown[] {
  const first: unknown[] = [];
  for (const item of items) if (first.push(item) === MOST_ITEMS) break;
  return first;
}

/** The members of a package's own objects are its methods, and no items. */
function itemsOf(value: unknown, isOfPackage: boolean): unknown[] {
  if (!isObject(value) || types.isProxy(value)) return [];
  if (types.isMap(value)) return firstOf(Map.prototype.values.call(value));
  if (types.isSet(value)) return firstOf(Set.prototype.values.call(value));
  if (Array.isArray(value))
    return Array.from({ length: Math.min(value.length, MOST_ITEMS) }, (_, at) => memberOf(value, String(at)));
  const isPlain = !isOfPackage && Object.getPrototypeOf(value) === Object.prototype;
  return isPlain ? firstOf(Object.keys(value)).map((key) => memberOf(value, key as string)) : [];
}

/** Every function has a name and a length. */
function hasMember(holder: unknown, key: string): boolean {
  if (!isObject(holder) || types.isProxy(holder)) return false;
  return key in holder && !(typeof holder === "function" && key in Function.prototype);
}

function followItems({ names }: Way, at: number, start: Meaning, depth: number): Place[] {
  const isOfPackage = start.origin !== undefined && packages.load().packageOf(start.origin) !== undefined;
  const items = itemsOf(names.slice(1, at).reduce(memberOf, start.value), isOfPackage);
  const inner = items.flatMap((item) => (Array.isArray(item) ? itemsOf(item, isOfPackage) : []));
  const rest = { names: [ITEM, ...names.slice(at + 1)], isGuess: true };
  const candidates = [...new Set([...items, ...firstOf(inner)])].filter(isObject);
  return candidates.flatMap((value) =>
    followFrom(rest, { origin: isOfPackage ? start.origin : undefined, value }, depth),
  );
}

function followResult({ names, isGuess }: Way, at: number, start: Meaning, depth: number): Place[] {
  const fn = originalOf(names.slice(1, at).reduce(memberOf, start.value));
  if (typeof fn !== "function" || depth === MOST_CALLS) return [];
  // What a package's function gives may be a part of it, as in `$("nav").remove()`.
  const isPartOfIt = (): boolean => SOUNDS_LIKE_CHANGE.test(names.at(-1)!) && everywhereNameOf(fn).length > 0;
  if (!isUsersCode(fn)) return isPartOfIt() ? [{ names: [names[0]!, names.at(-1)!], start }] : [];
  const node = units.load().parseFunction(Function.prototype.toString.call(fn))?.node;
  const ways = node ? findWaysToResult(node, names.slice(at + 1)) : [];
  const follow = followingIn(fn, () => [], depth + 1);
  return ways.flatMap((way) => follow({ names: way.names, isGuess: isGuess || way.isGuess }));
}

export function followFrom(way: Way, start: Meaning, depth = 0): Place[] {
  const { names, isGuess } = way;
  if (start.value === undefined) return start.origin && holdsUnchecked(way) ? [{ names, start }] : [];
  const at = names.findIndex((name, index) => index > 0 && (name === ITEM || name === RESULT));
  if (at > 0) return (names[at] === ITEM ? followItems : followResult)(way, at, start, depth);
  const mustCheck = isGuess && names.length > 1;
  return !mustCheck || hasMember(names.slice(1, -1).reduce(memberOf, start.value), names.at(-1)!)
    ? [{ names, start }]
    : [];
}

export function following(meaningOf: (name: string) => Meaning | undefined, depth = 0): Follow {
  return (way) => {
    const root = way.names[0]!;
    const start = moduleNamed(root) ? meaningOfModule(root) : meaningOf(root);
    return start ? followFrom(way, start, depth) : [];
  };
}

/** For the ways of one of the user's functions. `followArgument` is given those that begin at a parameter or `this`. */
export function followingIn(fn: object, followArgument: FollowArgument, depth = 0): Follow {
  let variables: (Meaning & { name: string })[] | undefined;
  const follow = following((name) => {
    variables ??= units.load().variablesOf(fn as () => unknown);
    return variables.find((each) => each.name === name);
  }, depth);
  return (way) => {
    const index = way.names[0] === "this" ? "this" : argumentNamed(way.names[0]!);
    return index === undefined ? follow(way) : followArgument(index, way);
  };
}
