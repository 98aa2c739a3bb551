import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { collector, keyOf } from "./callees.ts";
import { isOnlyPause } from "./pauses.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

/**
 * For `tail` and `this.tail.catch(ignore)`. What follows a call, as in `job().then(next)`, may be that job's clean-up.
 */
function isKeptPromise(node: Node): boolean {
  if (node.type !== "CallExpression") return keyOf(node) !== undefined;
  const { callee } = node;
  return callee.type === "MemberExpression" && keyOf(callee) === ".catch" && isKeptPromise(callee.object);
}

function hasHandler(statement: Node): boolean {
  return statement.type === "TryStatement" && statement.handler !== null;
}

/** For `tail.catch(ignore)` and `tail`: that `tail`. */
function startOf(node: Node): Node {
  return node.type === "CallExpression" && node.callee.type === "MemberExpression" ? startOf(node.callee.object) : node;
}

const assignedIn = collector((node) => (node.type === "AssignmentExpression" ? keyOf(node.left) : undefined));

const copiesIn = collector((node) =>
  node.type === "VariableDeclarator" && node.init ? `${keyOf(node.id)}=${keyOf(node.init)}` : undefined,
);

/** Also under another name, as in `const turn = tail; tail = ...`. */
function isEndOfQueue(key: string | undefined, around: Node): boolean {
  const assigned = assignedIn(around);
  return assigned.has(key) || [...assigned].some((tail) => copiesIn(around).has(`${key}=${tail}`));
}

/** For `lock.acquire().then(work).finally(release)`. The clean-up is another's job, so the handler is none. */
function isFollowedByFinally(parents: Node[]): boolean {
  for (let at = parents.length - 1; parents[at]?.type === "MemberExpression"; at -= 2) {
    if (keyOf(parents[at]!) === ".finally") return true;
    if (parents[at - 1]?.type !== "CallExpression") return false;
  }
  return false;
}

/** For `tail = tail.then(() => work())`, a queue made of promises. The scheduler's `chains.ts` has the rest. */
export function markLink(call: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  const { callee } = call;
  const [handler] = call.arguments;
  if (callee.type !== "MemberExpression" || keyOf(callee) !== ".then") return;
  if (!handler || handler.type === "SpreadElement") return;
  const isKept = parents.at(-1)!.type !== "ExpressionStatement" && isKeptPromise(callee.object);
  const around = parents.findLast(isFunction) ?? parents[0]!;
  const isQueue = isKept && isEndOfQueue(keyOf(startOf(callee.object)), around);
  if (!isQueue && !(isKept && isFunction(handler)) && !isFollowedByFinally(parents)) return;
  if (isQueue && isOnlyPause(handler)) wrap(rewriting, handler.body, `${RUNTIME}.lines.pause(()=>`, ")");
  const body = isFunction(handler) && handler.async ? handler.body : undefined;
  const expectsFailure = body?.type === "BlockStatement" && body.body.some(hasHandler);
  const opening = isQueue && call.arguments.length === 1 ? `...${RUNTIME}.turn(` : `${RUNTIME}.link(`;
  wrap(rewriting, handler, opening, `,${expectsFailure})`);
}
