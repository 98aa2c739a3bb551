import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import type { Node } from "../../scheduler/syntax/index.ts";
import { keyOf, namesOf } from "./callees.ts";
import { useOf } from "./handoffs.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Shows the scheduler's `cancellable-results.ts` the values that may be promises with a `cancel` method. An await does
// that by itself, for the call that it is written on. Other calls may be hot, and are left as they are.

const COMBINES = /^Promise\.(all|allSettled|any|race)$/;

function isCombining(node: Node | undefined): boolean {
  return node?.type === "CallExpression" && COMBINES.test(namesOf(node.callee)?.join(".") ?? "");
}

/** For the calls in `Promise.all([a(), b()])` and in `Promise.all(items.map((item) => a(item)))`. */
function isCombined(parents: Node[]): boolean {
  const parent = parents.at(-1);
  if (parent?.type === "ArrayExpression") return isCombining(parents.at(-2));
  const mapping = parents.at(-2);
  const isMapped = parent?.type === "ArrowFunctionExpression" && mapping?.type === "CallExpression";
  return isMapped && /^\.(map|from)$/.test(keyOf(mapping.callee) ?? "") && isCombining(parents.at(-3));
}

/** A tagged template is how a query is written, and is seldom hot. */
export function markResult(
  call: Oxc.CallExpression | Oxc.TaggedTemplateExpression,
  parents: Node[],
  rewriting: Rewriting,
): void {
  const mayBePromise = call.type === "CallExpression" ? isCombined(parents) : useOf(call, parents) !== undefined;
  if (mayBePromise) wrap(rewriting, call, `${RUNTIME}.ownResult(`, ")");
}
