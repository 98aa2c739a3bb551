import { types } from "node:util";
import { memberOf } from "../core/quiet-reading.ts";
import { membersOf } from "./large-values.ts";
import type { Needs } from "./needs.ts";
import { isNodes, isObject } from "./origins.ts";
import { isOwnModule } from "./packages.ts";
import type { Origin } from "./parcel.ts";
import { fixedValuesOf } from "./reach.ts";

// The other end imports `Status` by itself, and so has a `Status.OK` of its own, which no copy would equal. Where the
// data of a call holds such an object, the other end must look it up instead.

interface Member {
  keys: string[];
  /** Whether it stands for one value for good: it is frozen, or a class has it as an instance of itself. */
  isEnumLike: boolean;
}

/** How far below an import they are looked for. */
const MOST = { depth: 3, members: 500, objects: 2000 };
const known = new WeakMap<object, Map<object, Member>>();

function isEnumLike(value: object, holder: unknown): boolean {
  const prototype = typeof holder === "function" ? memberOf(holder, "prototype") : undefined;
  return Object.isFrozen(value) || (isObject(prototype) && Object.prototype.isPrototypeOf.call(prototype, value));
}

function findMembers(root: object): Map<object, Member> {
  const members = new Map<object, Member>([[root, { keys: [], isEnumLike: false }]]);
  for (const [holder, { keys }] of members) {
    const isOpen = keys.length < MOST.depth && !ArrayBuffer.isView(holder) && membersOf(holder) <= MOST.members;
    for (const key of isOpen && members.size < MOST.objects ? Object.keys(holder) : []) {
      const value = memberOf(holder, key);
      if (isObject(value) && !types.isProxy(value) && !members.has(value))
        members.set(value, { keys: [...keys, key], isEnumLike: isEnumLike(value, holder) });
    }
  }
  return members;
}

/** A package's other objects may be settings, and another machine's file may hold other data. Those go as copies. */
function takesAll(origin: Origin, leavesProcess: boolean): boolean {
  return !leavesProcess && (origin.from === "setup" || isOwnModule(origin));
}

/** The objects that a call has copied, although they are part of what it imports. */
export function findConstants(
  { imports }: Needs,
  copied: readonly { has(value: unknown): boolean }[],
  leavesProcess = false,
): Map<object, Origin> {
  const constants = new Map<object, Origin>();
  for (const { origin, value: root } of imports.flatMap((each) => [each, ...fixedValuesOf(each.value)])) {
    if (!isObject(root) || origin.from === "own" || isNodes(origin) || types.isProxy(root)) continue;
    if (!known.has(root)) known.set(root, findMembers(root));
    for (const [value, { keys, isEnumLike: isFixed }] of known.get(root)!) {
      if (typeof value === "function" || !copied.some((objects) => objects.has(value))) continue;
      if ((isFixed || takesAll(origin, leavesProcess)) && keys.reduce<unknown>(memberOf, root) === value)
        constants.set(value, { ...origin, way: [...(origin.way ?? []), ...keys] });
    }
  }
  return constants;
}
