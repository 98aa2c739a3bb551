import type * as Oxc from "oxc-parser";
import { withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { wayTo } from "./callees.ts";
import { isHandedOn } from "./giving-back.ts";
import type { Grant } from "./grants.ts";
import { GUARD } from "./names.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

const NEVER_A_PROMISE = /^(Literal|TemplateLiteral|(Binary|Unary|Update|Array|Await)Expression)$/;

/** As a hand-made lock waits: for a promise that it makes, with nothing of its own to clean up. */
function isQueuingUp(value: Node, isInTry: boolean): boolean {
  const made = withoutParentheses(value);
  return (
    !isInTry && made.type === "NewExpression" && made.callee.type === "Identifier" && made.callee.name === "Promise"
  );
}

/** Makes an await cancellable. */
export function guardAwait(
  node: Oxc.AwaitExpression,
  parents: Node[],
  grant: Grant | undefined,
  isInTry: boolean,
  rewriting: Rewriting,
): void {
  const call = withoutParentheses(node.argument);
  if (grant) grant.begin(rewriting);
  else if (isQueuingUp(call, isInTry) || isHandedOn(parents)) wrap(rewriting, node.argument, `${GUARD}.queueUp(`, ")");
  else if (call.type !== "CallExpression") wrap(rewriting, node.argument, `${GUARD}.enter(`, ")");
  else if (!isPromiseResolve(call, rewriting))
    wrap(rewriting, node.argument, `${GUARD}.enter(`, `${callArguments(call, parents.at(-1)!, rewriting)})`);
  // `await Promise.resolve(x)` waits for no more than `x`. Guarding that keeps the order of promise jobs.
  else if (call.arguments[0]) wrap(rewriting, call.arguments[0], `${GUARD}.enter(`, ")");
  else wrap(rewriting, call, `(${GUARD}.enter(),`, ")");
  // In a message V8 calls an optional chain "(intermediate value)", as it does an await.
  wrap(rewriting, node, `${GUARD}?.leave(`, ")");
}

/** An async function that returns or yields a promise waits for it too. */
export function guardReturn(value: Node | null, isInTry: boolean, rewriting: Rewriting): void {
  if (!value || NEVER_A_PROMISE.test(withoutParentheses(value).type)) return;
  wrap(rewriting, value, `${GUARD}.tail((`, isQueuingUp(value, isInTry) ? "),true)" : "))");
}

export function guardLoopSource(source: Node, rewriting: Rewriting): void {
  const call = withoutParentheses(source);
  const maker = call.type === "CallExpression" ? calleeArguments(call.callee, rewriting) : "";
  wrap(rewriting, source, `${GUARD}?.each(`, `${maker})`);
}

/** The code for the argument of what may be a call for a permit, as `await limiter.take(1)` is. */
function amountOf({ arguments: [first, second] }: Oxc.CallExpression, { nameOf }: Rewriting): string | undefined {
  if (!first || second) return second ? undefined : "null";
  if (first.type === "Identifier") return nameOf(first);
  return first.type === "Literal" && typeof first.value === "number" ? String(first.value) : undefined;
}

/** `around` has the await in it. */
function callArguments(call: Oxc.CallExpression, around: Node, rewriting: Rewriting): string {
  const { callee } = call;
  const amount = around.type === "ExpressionStatement" ? amountOf(call, rewriting) : undefined;
  const way = callee.type === "Identifier" ? `${rewriting.nameOf(callee)},void 0` : wayTo(callee, rewriting);
  // A function that names such an object as a whole takes all of its members along to a thread.
  const isOfGlobal = /^(globalThis|global|process),/.test(way ?? "");
  return amount && way && !isOfGlobal ? `,${way},${amount}` : calleeArguments(callee, rewriting);
}

/** Names what was called, where naming it a second time has no effect. */
function calleeArguments(callee: Node, { nameOf }: Rewriting): string {
  if (callee.type === "Identifier") return `,${nameOf(callee)}`;
  if (callee.type !== "MemberExpression" || callee.computed || callee.property.type !== "Identifier") return "";
  const { object, property } = callee;
  const holder = object.type === "Identifier" ? nameOf(object) : object.type === "ThisExpression" ? "this" : undefined;
  return holder ? `,${holder},"${property.name}"` : "";
}

function isPromiseResolve({ callee, arguments: args }: Oxc.CallExpression, { nameOf }: Rewriting): boolean {
  if (callee.type !== "MemberExpression" || callee.computed || callee.property.name !== "resolve") return false;
  const isPromise = callee.object.type === "Identifier" && nameOf(callee.object) === "Promise";
  return isPromise && args.length <= 1 && args[0]?.type !== "SpreadElement";
}
