import type * as Oxc from "oxc-parser";
import { isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, keyOfFunction } from "./callees.ts";
import { GUARD } from "./names.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

function hasHandler(statement: Node): boolean {
  return statement.type === "TryStatement" && statement.handler !== null;
}

const catches = new WeakMap<Node, boolean>();

export function hasHandlerAtTop(body: Oxc.FunctionBody): boolean {
  if (!catches.has(body)) catches.set(body, body.body.some(hasHandler));
  return catches.get(body)!;
}

/** An async function that catches an error and then waits for a call of itself is a loop, and must end like one. */
export function markRetry(call: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  if (!/^(ReturnStatement|AwaitExpression)$/.test(parents.at(-1)!.type)) return;
  const at = parents.findLastIndex(isFunction);
  const fn = parents[at] as Oxc.Function | undefined;
  if (!fn?.async || fn.body?.type !== "BlockStatement") return;
  const { callee } = call;
  const isOwn =
    callee.type === "MemberExpression" ? callee.object.type === "ThisExpression" : callee.type === "Identifier";
  if (!isOwn || !keyOf(callee) || keyOf(callee) !== keyOfFunction(fn, parents[at - 1])) return;
  // A parameter's default is worked out before there is a guard.
  const within = parents.slice(at + 1);
  if (within[0] !== fn.body || within.some(({ type }) => type === "ClassBody")) return;
  if (within.some(hasHandler) || hasHandlerAtTop(fn.body)) wrap(rewriting, call, `${GUARD}.again()(`, ")");
}
