import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, mentions } from "./callees.ts";
import { isBuiltIn } from "./handoffs.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Marks a callback that answers a promise, for the scheduler's `callbacks.ts`:
//
//   new Promise((resolve) => semaphore.take(() => work().then(resolve)))

export function markAnsweringCallback(call: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  const callback = call.arguments.at(-1);
  if (!callback || !isFunction(callback) || callback.id || isBuiltIn(call.callee)) return;
  const at = parents.findLastIndex(isFunction);
  const [maker, executor] = [parents[at - 1], parents[at]];
  if (maker?.type !== "NewExpression" || keyOf(maker.callee) !== "Promise") return;
  const isDropped = parents.at(-1) === executor || parents.at(-1)!.type === "ExpressionStatement";
  const answers = (settler: Node): boolean => settler.type === "Identifier" && mentions(callback, settler.name);
  if (isDropped && (executor as Oxc.Function).params.some(answers))
    wrap(rewriting, callback, `${RUNTIME}.answering(`, ")");
}
