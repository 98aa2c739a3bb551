import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf } from "./callees.ts";
import { hasHandlerAtTop } from "./retries.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

/** For `tail` and `this.tail.catch(ignore)`. What follows a call, as in `job().then(next)`, may be that job's clean-up. */
function isKeptPromise(node: Node): boolean {
  if (node.type !== "CallExpression") return keyOf(node) !== undefined;
  const { callee } = node;
  return callee.type === "MemberExpression" && keyOf(callee) === ".catch" && isKeptPromise(callee.object);
}

/** For `tail = tail.then(() => work())`, a queue made of promises. The scheduler's `chains.ts` has the rest. */
export function markLink(call: Oxc.CallExpression, parent: Node, rewriting: Rewriting): void {
  const { callee } = call;
  const [handler] = call.arguments;
  if (callee.type !== "MemberExpression" || keyOf(callee) !== ".then" || !handler || !isFunction(handler)) return;
  if (parent.type === "ExpressionStatement" || !isKeptPromise(callee.object)) return;
  const expectsFailure = handler.async && handler.body?.type === "BlockStatement" && hasHandlerAtTop(handler.body);
  wrap(rewriting, handler, `${RUNTIME}.link(`, `,${expectsFailure})`);
}
