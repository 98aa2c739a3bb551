import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, mentions, pathTo } from "./callees.ts";
import { linksTo, type Taking } from "./giving-back.ts";
import { ERROR } from "./names.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// A lock or a pooled connection that is taken and given back with no `finally`:
//
//   const release = await mutex.acquire(); await work(); release()
//
// If a Stop comes in between, the scheduler's `loose-locks.ts` runs a copy of the last statement.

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

export interface LooseEnd {
  block: Oxc.BlockStatement | Oxc.Program;
  /** The statements that take the thing and give it back. */
  first: Node;
  last: Node;
}

/** For the statement at `index`, if a later one is the only one to give back what it takes. */
export function findLooseEnd(taking: Taking, block: Node, index: number): LooseEnd | undefined {
  const taken = withoutParentheses(taking.wait.argument);
  if (block.type !== "BlockStatement" && block.type !== "Program") return undefined;
  if (taken.type !== "CallExpression" || !TAKES.test(keyOf(taken.callee) ?? "")) return undefined;
  const { closesValue, callsSource } = linksTo(taking);
  const givesBack = (statement: Node): boolean => {
    const callee = callOf(statement)?.callee;
    const isNamedSo = callee?.type === "Identifier" || (callee !== undefined && GIVES_BACK.test(keyOf(callee) ?? ""));
    return isNamedSo && (closesValue(statement) || callsSource(statement));
  };
  const steps: Node[] = block.body;
  const at = steps.findIndex((statement, order) => order > index && givesBack(statement));
  if (at < 0) return undefined;
  const [first, last] = [steps[index]!, steps[at]!];
  const { callee } = callOf(last)!;
  if (steps.slice(index + 1, at).some((statement) => isInTheWay(statement, keyOf(callee)))) return undefined;
  // Calls of a plain function cannot be watched, so no other code may be able to make one.
  const isOwn = first.type === "VariableDeclaration" && first.kind !== "var";
  const isShown = (name: string): boolean =>
    steps.some((step) => step !== first && step !== last && mentions(step, name));
  if (callee.type === "Identifier" && (!isOwn || isShown(callee.name))) return undefined;
  // In the `try` that the block gets, it would be hoisted in another way.
  const hasFunction = block.type !== "Program" && steps.some(({ type }) => type === "FunctionDeclaration");
  return hasFunction ? undefined : { block, first, last };
}

/** `release` is the code of a function that does what the last statement does. */
export function markLooseEnd(
  { block, first, last }: LooseEnd,
  wait: Node,
  release: string,
  rewriting: Rewriting,
): void {
  const { edits } = rewriting;
  const { callee } = callOf(last)!;
  const path = callee.type === "Identifier" ? "" : `,()=>[${pathTo(callee, rewriting)?.join() ?? ""}]`;
  const callOff = `${RUNTIME}_tied${first.start}`;
  wrap(rewriting, wait, "[", `,${callOff}=${RUNTIME}.looseLock(${release}${path})][0]`);
  edits.prependRight(first.start, `var ${callOff};`).prependRight(last.start, `${callOff}(),`);
  if (block.type === "Program") return;
  // After any other error it is for the user's code to give the thing back.
  const top = block.body.find((step) => !("directive" in step && step.directive))!;
  const onError = `if(!${RUNTIME}.lines.isStop(${ERROR}))${callOff}?.();throw ${ERROR}`;
  edits.prependRight(top.start, "try{").appendRight(block.end - 1, `}catch(${ERROR}){${onError}}`);
}
