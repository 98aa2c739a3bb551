import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { collector, isTimerCall, keyOf, textOfPlace } from "./callees.ts";
import { flagsOf, textOfBlank } from "./flags.ts";
import type { NameIndex } from "./name-index.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// Stop clears the user's timers, and whoever waits for one has to hear of that. This marks who it is, for
// `runtime/process/timers.ts`: a promise, a library that has passed a callback, or a flag.

/** Not if all that it calls is its own `resolve` or `reject`. */
function maySetTimer(executor: Node): boolean {
  if (!isFunction(executor)) return true;
  const own = executor.params.map((parameter) => "name" in parameter && parameter.name);
  let may = false;
  walk(executor, (node) => {
    may ||= node.type === "CallExpression" && !(node.callee.type === "Identifier" && own.includes(node.callee.name));
  });
  return may;
}

/** Lets a promise that waits for a timer be rejected when that timer is cleared. */
export function markExecutor({ callee, arguments: [executor] }: Oxc.NewExpression, rewriting: Rewriting): void {
  const isPromise = callee.type === "Identifier" && rewriting.nameOf(callee) === "Promise";
  if (isPromise && executor && executor.type !== "SpreadElement" && maySetTimer(executor))
    wrap(rewriting, executor, `${RUNTIME}.executor(`, ")");
}

/** Whether `node` is the callback `name`, or calls it in Node's way of saying that nothing went wrong. */
function reportsSuccess(node: Node, name: string): boolean {
  let found = node.type === "Identifier" && node.name === name;
  walk(node, (call) => {
    if (call.type !== "CallExpression" || call.callee.type !== "Identifier" || call.callee.name !== name) return;
    const [error] = call.arguments;
    found ||= !error || (error.type === "Literal" && error.value === null);
  });
  return found;
}

/** For `(task, done) => setTimeout(done, 100)`, whose library keeps a slot until it hears from `done`. */
export function markCallbackTimer(call: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  const { callee } = call;
  const [onTime] = call.arguments;
  if (callee.type !== "Identifier" || callee.name !== "setTimeout" || !onTime) return;
  const callback = parents.findLast(isFunction)?.params.at(-1);
  if (callback?.type === "Identifier" && reportsSuccess(onTime, callback.name))
    wrap(rewriting, callee, `${RUNTIME}.timerFor(${rewriting.nameOf(callback)},`, ")");
}

/** The assignments that a function makes whenever it runs. */
function plainAssignments(fn: Node | undefined): Oxc.AssignmentExpression[] {
  const body = fn && isFunction(fn) ? fn.body : undefined;
  if (!body) return [];
  const steps =
    body.type === "BlockStatement" ? body.body.map((each) => "expression" in each && each.expression) : [body];
  const expressions = steps.flatMap((step) => (typeof step === "object" && step ? withoutParentheses(step) : []));
  return expressions.filter((each) => each.type === "AssignmentExpression").filter(({ operator }) => operator === "=");
}

/**
 * For `timer ??= setTimeout(() => { timer = null; save() })`, as in a debounced or throttled function. With its timer
 * cleared it would never set another, so the flag is put back as the callback would have done.
 */
export function markFlagTimer(
  call: Oxc.CallExpression,
  parents: Node[],
  index: () => NameIndex,
  rewriting: Rewriting,
): void {
  const setter = isTimerCall(call) ? (parents.findLast(isFunction) as Oxc.Function | undefined) : undefined;
  const [onTime] = call.arguments;
  if (!setter || !onTime) return;
  const flags = flagsOf(setter);
  if (flags.size === 0) return;
  const callback = isFunction(onTime) ? onTime : index().functionNamed(keyOf(onTime));
  const resets = plainAssignments(callback).flatMap(({ left, right }) => {
    const flag = flags.get(keyOf(left));
    const place = flag && textOfPlace(flag, rewriting);
    const value = textOfBlank(right);
    return place && value ? `${place}=${value};` : [];
  });
  if (resets.length === 0) return;
  wrap(rewriting, call.callee, `${RUNTIME}.resetting(()=>{${resets.join("")}},`, ")");
  // A call that finds the timer running counts on it.
  const parent = parents.at(-1)!;
  const holder = parent.type === "AssignmentExpression" ? textOfPlace(parent.left, rewriting) : undefined;
  if (holder && setter.body?.type === "BlockStatement")
    beginBody(setter.body, `${RUNTIME}.countsOn(()=>${holder});`, rewriting);
}

const knownClears = new WeakMap<Node, Map<string | undefined, number>>();

/** Where a function first clears each timer, by the key of its variable. */
function clearsOf(fn: Oxc.Function): Map<string | undefined, number> {
  if (!knownClears.has(fn)) {
    const clears = new Map<string | undefined, number>();
    walk(fn.body!, (node) => {
      const cleared = node.type === "CallExpression" && keyOf(node.callee) === "clearTimeout" && node.arguments[0];
      if (cleared && !clears.has(keyOf(cleared))) clears.set(keyOf(cleared), node.start);
      return !isFunction(node);
    });
    knownClears.set(fn, clears);
  }
  return knownClears.get(fn)!;
}

/** For `clearTimeout(timer); timer = setTimeout(save)`, by which one timer comes to stand for several callers. */
export function markReplacingTimer(call: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  const assignment = isTimerCall(call) ? parents.at(-1) : undefined;
  if (assignment?.type !== "AssignmentExpression" || assignment.operator !== "=") return;
  const place = textOfPlace(assignment.left, rewriting);
  const setter = parents.findLast(isFunction) as Oxc.Function | undefined;
  const clearedAt = setter && clearsOf(setter).get(keyOf(assignment.left));
  if (place && (clearedAt ?? Infinity) < call.start)
    wrap(rewriting, call.callee, `${RUNTIME}.replacing(${place},`, ")");
}

/** For `tokens--` and `tokens += 1`: the key, with the direction before it. */
function stepOf(node: Node): string | undefined {
  if (node.type === "UpdateExpression") return `${node.operator[0]}${keyOf(node.argument)}`;
  const isStep = node.type === "AssignmentExpression" && /^[+-]=$/.test(node.operator);
  return isStep ? `${node.operator[0]}${keyOf(node.left)}` : undefined;
}

const stepsOf = collector(stepOf);

/** The one expression that a function is made of. */
function soleStepOf(fn: Node): Node | undefined {
  if (!isFunction(fn) || fn.body?.type !== "BlockStatement") return isFunction(fn) ? (fn.body ?? undefined) : undefined;
  const [statement, another] = fn.body.body;
  return statement?.type === "ExpressionStatement" && !another ? statement.expression : undefined;
}

/**
 * For `tokens--; setTimeout(() => tokens++, 1000)` and `setTimeout(release, 1000)`, by which a rate limiter gets its
 * permits back. Such a timer does no work, and outlives a Stop.
 */
export function markReturningTimer(call: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  const [onTime] = call.arguments;
  if (keyOf(call.callee) !== "setTimeout" || !onTime) return;
  const step = soleStepOf(onTime) ?? onTime;
  const isRelease = /^\.?(release|unlock)$/.test(keyOf(step.type === "CallExpression" ? step.callee : step) ?? "");
  const opposite = stepOf(step)?.replace(/^./, (sign) => (sign === "+" ? "-" : "+"));
  const undoes = opposite !== undefined && stepsOf(parents.findLast(isFunction) ?? parents[0]!).has(opposite);
  if (isRelease || undoes) wrap(rewriting, call.callee, `${RUNTIME}.lines.timer(`, ")");
}
