import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { isTimerCall, keyOf, localsOf, namesOf, textOfPlace } from "./callees.ts";
import { SOUNDS_LIKE_PAUSE, SOUNDS_LIKE_TIME } from "./pauses.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// Marks what may be a limiter's booking of a turn, for the scheduler's `bookings.ts`, which looks at the values.

const TIME = `${RUNTIME}_time`;
const CLOCKS = /^(Date|performance)\.now$/;
const NO_TIME = /^(Array|ArrowFunction|Class|Function|New|Object)Expression$/;

const waiting = new WeakMap<Node, boolean>();
const marked = new WeakSet<Node>();

function readsClock(root: Node): boolean {
  let reads = false;
  walk(root, (node) => {
    reads ||= node.type === "CallExpression" && CLOCKS.test(namesOf(node.callee)?.join(".") ?? "");
  });
  return reads;
}

function isDifference(node: Node | null | undefined): boolean {
  return node?.type === "BinaryExpression" && node.operator === "-";
}

/** Whether the function reads the clock, works out a difference, and pauses. */
function waitsForATime(fn: Node): boolean {
  if (waiting.has(fn)) return waiting.get(fn)!;
  const seen = { difference: false, pause: false };
  walk(fn, (node) => {
    seen.difference ||= isDifference(node);
    if (node.type === "CallExpression") seen.pause ||= SOUNDS_LIKE_PAUSE.test(keyOf(node.callee) ?? "");
    // A pause with any other name is known by what it is given.
    const awaited = node.type === "AwaitExpression" || node.type === "ReturnStatement" ? node.argument : undefined;
    const [length, more] = awaited?.type === "CallExpression" ? awaited.arguments : [];
    seen.pause ||= !more && (isDifference(length) || SOUNDS_LIKE_TIME.test((length && keyOf(length)) ?? ""));
  });
  waiting.set(fn, seen.difference && seen.pause && readsClock(fn));
  return waiting.get(fn)!;
}

/** For an assignment in such a function to something that outlives the call. */
export function markBooking(assignment: Oxc.AssignmentExpression, parents: Node[], rewriting: Rewriting): void {
  const fn = /^\+?=$/.test(assignment.operator) ? parents.findLast(isFunction) : undefined;
  if (fn?.body?.type !== "BlockStatement" || assignment.start < fn.body.start || !waitsForATime(fn)) return;
  if (NO_TIME.test(assignment.right.type) || isTimerCall(assignment.right)) return;
  if (addsUpTime(assignment)) return;
  const place = textOfPlace(assignment.left, rewriting);
  if (!place || localsOf(fn).has(keyOf(assignment.left))) return;
  // Reading it first could throw, or run a getter, unless the function reads it anyway.
  if (assignment.operator === "=" && !isReadBefore(assignment, fn.body)) return;
  wrap(rewriting, assignment, `${RUNTIME}.booked(${place},`, `,()=>${place},(${TIME})=>{${place}=${TIME}})`);
  if (!marked.has(fn)) beginBody(fn.body, `${RUNTIME}.reviewBookings();`, rewriting);
  marked.add(fn);
}

/** As `total += Date.now() - began`, which may well get ahead of `performance.now`. */
function addsUpTime({ operator, left, right }: Oxc.AssignmentExpression): boolean {
  const isSum =
    right.type === "BinaryExpression" && [right.left, right.right].some((side) => keyOf(side) === keyOf(left));
  let subtracts = false;
  walk(right, (node) => void (subtracts ||= isDifference(node)));
  return subtracts && (operator === "+=" || isSum || isDifference(right));
}

function isReadBefore({ left, end }: Oxc.AssignmentExpression, body: Node): boolean {
  let isRead = false;
  walk(body, (node) => {
    isRead ||= node !== left && keyOf(node) === keyOf(left);
    return node !== left && node.start < end && !isRead;
  });
  return isRead;
}
