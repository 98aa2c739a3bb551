import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf } from "./callees.ts";
import { linksTo, type Taking } from "./giving-back.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// A lock or a pooled connection that is taken and given back with no `finally`:
//
//   const release = await mutex.acquire(); await work(); release()
//
// If a Stop comes in between, the scheduler's `loose-ends.ts` runs a copy of the last statement.

const TAKES = /^\.?(acquire|lock|connect|getConnection|reserve|checkout|take|wait)/i;
const GIVES_BACK = /^\.?(release|unlock|leave|signal|checkin|done)/i;
/** A connection must not go back to its pool in the middle of a transaction. */
const BEGINS_TRANSACTION = /^\W*(begin|start\s*transaction)/i;

function callOf(statement: Node): Oxc.CallExpression | undefined {
  const step = statement.type === "ExpressionStatement" ? withoutParentheses(statement.expression) : undefined;
  const call = step?.type === "AwaitExpression" ? step.argument : step;
  return call?.type === "CallExpression" ? call : undefined;
}

function wordsOf(node: Node): string {
  if (node.type === "TemplateElement") return node.value.raw;
  return node.type === "Literal" ? String(node.value) : (keyOf(node) ?? "");
}

/** Whether the code may get to its end in another way, or give the thing back itself. */
function isInTheWay(statement: Node, releaseKey: string | undefined): boolean {
  let isSo = false;
  walk(statement, (node) => {
    isSo ||= keyOf(node) === releaseKey || BEGINS_TRANSACTION.test(wordsOf(node));
  });
  walk(statement, (node) => {
    isSo ||= node.type === "ReturnStatement" || node.type === "YieldExpression";
    return !isFunction(node);
  });
  return isSo;
}

/** The statement among `later` that gives back what was taken, if it is the only one to. */
export function findLooseEnd(taking: Taking, later: Node[]): Node | undefined {
  const taken = withoutParentheses(taking.wait.argument);
  if (taken.type !== "CallExpression" || !TAKES.test(keyOf(taken.callee) ?? "")) return undefined;
  const { closesValue, callsSource } = linksTo(taking);
  const givesBack = (statement: Node): boolean => {
    const callee = callOf(statement)?.callee;
    const isNamedSo = callee?.type === "Identifier" || (callee !== undefined && GIVES_BACK.test(keyOf(callee) ?? ""));
    return isNamedSo && (closesValue(statement) || callsSource(statement));
  };
  const at = later.findIndex(givesBack);
  if (at < 0) return undefined;
  const releaseKey = keyOf(callOf(later[at]!)!.callee);
  return later.slice(0, at).some((statement) => isInTheWay(statement, releaseKey)) ? undefined : later[at];
}

/** `first` is the statement with the await. `tie` is the code of a function that does what `last` does. */
export function markLooseEnd(first: Node, wait: Node, last: Node, tie: string, rewriting: Rewriting): void {
  const callOff = `${RUNTIME}_tied${first.start}`;
  wrap(rewriting, wait, "[", `,${callOff}=${RUNTIME}.looseEnd(${tie})][0]`);
  rewriting.edits.prependRight(first.start, `var ${callOff};`).prependRight(last.start, `${callOff}(),`);
}
