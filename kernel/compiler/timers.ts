import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Stop clears the user's timers, and whoever waits for one has to hear of that. This marks who it is, for
// `runtime/process/timers.ts`: a promise, or a library that has passed a callback.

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
