import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { isTimerCall, keyOf, localsOf, namesOf, textOfPlace } from "./callees.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// Marks what may be a limiter's booking of a turn, for the scheduler's `bookings.ts`, which looks at the values.

const TIME = `${RUNTIME}_time`;
const CLOCKS = /^(Date|performance)\.now$/;
const PAUSES = /^\.?(setTimeout|sleep|wait|delay|pause)/;
const NO_TIME = /^(Array|ArrowFunction|Class|Function|New|Object)Expression$/;

const waiting = new WeakMap<Node, boolean>();
const marked = new WeakSet<Node>();

/** Whether the function reads the clock, works out a difference, and pauses. */
function waitsForATime(fn: Node): boolean {
  if (waiting.has(fn)) return waiting.get(fn)!;
  const seen = { clock: false, difference: false, pause: false };
  walk(fn, (node) => {
    seen.difference ||= node.type === "BinaryExpression" && node.operator === "-";
    if (node.type !== "CallExpression") return;
    seen.clock ||= CLOCKS.test(namesOf(node.callee)?.join(".") ?? "");
    seen.pause ||= PAUSES.test(keyOf(node.callee) ?? "");
  });
  waiting.set(fn, seen.clock && seen.difference && seen.pause);
  return waiting.get(fn)!;
}

/** For an assignment in such a function to something that outlives the call. */
export function markBooking(assignment: Oxc.AssignmentExpression, parents: Node[], rewriting: Rewriting): void {
  const fn = /^\+?=$/.test(assignment.operator) ? parents.findLast(isFunction) : undefined;
  if (fn?.body?.type !== "BlockStatement" || assignment.start < fn.body.start || !waitsForATime(fn)) return;
  if (NO_TIME.test(assignment.right.type) || isTimerCall(assignment.right)) return;
  const place = textOfPlace(assignment.left, rewriting);
  if (!place || localsOf(fn).has(keyOf(assignment.left))) return;
  // Reading it first could throw, or run a getter, unless the function reads it anyway.
  if (assignment.operator === "=" && !isReadBefore(assignment, fn.body)) return;
  wrap(rewriting, assignment, `${RUNTIME}.booked(${place},`, `,()=>${place},(${TIME})=>{${place}=${TIME}})`);
  if (!marked.has(fn)) beginBody(fn.body, `${RUNTIME}.reviewBookings();`, rewriting);
  marked.add(fn);
}

function isReadBefore({ left, end }: Oxc.AssignmentExpression, body: Node): boolean {
  let isRead = false;
  walk(body, (node) => {
    isRead ||= node !== left && keyOf(node) === keyOf(left);
    return node !== left && node.start < end && !isRead;
  });
  return isRead;
}
