import type * as Oxc from "oxc-parser";
import { boundIdentifiers, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { isTimerCall, keyOf, mentions, onlyCallIn, textOfPlace } from "./callees.ts";
import type { Rewriting } from "./rewriting.ts";
import { suspension } from "./suspension.ts";

// Finds the pause by which a loop that works through a line keeps its rate:
//
//   while (jobs.length) { await jobs.shift()(); await sleep(200) }

export const SOUNDS_LIKE_PAUSE = /^\.?(setTimeout|sleep|wait|delay|pause|nap$)/;
export const SOUNDS_LIKE_TIME = /delay|gap|interval|ms$|pause|period|time|wait/i;

export interface Pause {
  /** What is awaited. */
  node: Node;
  /** The code for another such pause, if it can be written outside the loop's body. */
  copy: string | undefined;
}

function lastAwaitedIn(statement: Node | undefined): Node | undefined {
  if (statement?.type === "BlockStatement") return lastAwaitedIn(statement.body.at(-1));
  if (statement?.type === "IfStatement") return statement.alternate ? undefined : lastAwaitedIn(statement.consequent);
  const expression = statement?.type === "ExpressionStatement" ? statement.expression : undefined;
  return expression?.type === "AwaitExpression" ? expression.argument : undefined;
}

/** For `new Promise((resolve) => setTimeout(resolve, length))`. */
function lengthOfTimer(promise: Oxc.NewExpression): Node | undefined {
  const call = onlyCallIn(promise);
  return call && isTimerCall(call) ? call.arguments[1] : undefined;
}

function lengthOfCall({ callee, arguments: [length, more] }: Oxc.CallExpression): Node | undefined {
  if (!length || more) return undefined;
  const isNumber = length.type === "Literal" && typeof length.value === "number";
  const isNamed = SOUNDS_LIKE_PAUSE.test(keyOf(callee) ?? "") || SOUNDS_LIKE_TIME.test(keyOf(length) ?? "");
  return isNumber || isNamed || (length.type === "BinaryExpression" && length.operator !== "+") ? length : undefined;
}

function textOfAmount(expression: Node, rewriting: Rewriting): string | undefined {
  const node = withoutParentheses(expression);
  if (node.type === "Literal") return node.raw ?? undefined;
  if (node.type !== "BinaryExpression") return textOfPlace(node, rewriting);
  const [left, right] = [node.left, node.right].map((side) => textOfAmount(side, rewriting));
  return left && right && `(${left} ${node.operator} ${right})`;
}

function usesVariableOf(body: Node, pause: Node): boolean {
  let uses = false;
  walk(body, (node) => {
    if (node.type === "VariableDeclarator")
      uses ||= boundIdentifiers(node.id).some(({ name }) => mentions(pause, name));
  });
  return uses;
}

function copyOf(pause: Node, length: Node, rewriting: Rewriting): string | undefined {
  const amount = textOfAmount(length, rewriting);
  if (pause.type !== "CallExpression") return amount && `new Promise((...ends)=>setTimeout(ends[0],${amount}))`;
  const callee = textOfPlace(pause.callee, rewriting);
  return callee && amount && `${callee}(${amount})`;
}

function lengthOf(node: Node): Node | undefined {
  if (suspension(node)) return undefined;
  if (node.type === "NewExpression") return lengthOfTimer(node);
  return node.type === "CallExpression" ? lengthOfCall(node) : undefined;
}

/** For the handler in `tail = tail.then(() => sleep(200))`. Any call with a number could be a job there. */
export function isOnlyPause(handler: Node): handler is Oxc.ArrowFunctionExpression {
  if (handler.type !== "ArrowFunctionExpression" || handler.async || !lengthOf(handler.body)) return false;
  return handler.body.type !== "CallExpression" || SOUNDS_LIKE_PAUSE.test(keyOf(handler.body.callee) ?? "");
}

export function findPause({ body }: Oxc.WhileStatement, rewriting: Rewriting): Pause | undefined {
  const node = lastAwaitedIn(body);
  const length = node && lengthOf(node);
  return node && length && { node, copy: usesVariableOf(body, node) ? undefined : copyOf(node, length, rewriting) };
}
