import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import type { Node } from "../../scheduler/syntax/index.ts";
import { isCombined } from "./callees.ts";
import { useOf } from "./handoffs.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Shows the scheduler's `cancellable-results.ts` the values that may be promises with a `cancel` method. An await does
// that by itself, for the call that it is written on. Other calls may be hot, and are left as they are.

/** A tagged template is how a query is written, and is seldom hot. */
export function markResult(
  call: Oxc.CallExpression | Oxc.TaggedTemplateExpression,
  parents: Node[],
  rewriting: Rewriting,
): void {
  const mayBePromise = call.type === "CallExpression" ? isCombined(parents) : useOf(call, parents) !== undefined;
  if (mayBePromise) wrap(rewriting, call, `${RUNTIME}.ownResult(`, ")");
}
