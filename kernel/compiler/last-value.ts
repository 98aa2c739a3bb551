import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { isFunction, withoutExport, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { CELL, GUARD, RESULT } from "./names.ts";

const CALLS = /^(Call|New|TaggedTemplate|Import)Expression$/;
const NO_CODE = /^(TSInterface|TSTypeAlias|TSDeclareFunction|Empty|Import|Export)/;

/** Has the cell keep the value of its last statement, and wait for it if it is a call's promise. */
export function keepLastValue(last: Node | undefined, edits: MagicString, written: Oxc.Program): boolean {
  if (last?.type !== "ExpressionStatement") return false;
  // Enums, namespaces, decorators and lowered `using` compile to expressions, which are nobody's result.
  if (!endsInExpression(written)) return false;
  const value = withoutParentheses(last.expression);
  const isCall = CALLS.test((value.type === "ChainExpression" ? value.expression : value).type);
  // A function that is assigned directly would be named after our variable.
  const takesName = isFunction(value) || value.type === "ClassExpression";
  const wait = `;if(${CELL}.isPromise(${RESULT}))${RESULT}=${GUARD}.leave(await ${GUARD}.enter(${RESULT}))`;
  edits
    .prependRight(last.expression.start, `${RESULT}=(${takesName ? "0," : ""}`)
    .appendLeft(last.expression.end, isCall ? `)${wait}` : ")");
  return true;
}

function leavesNoCode(statement: Node): boolean {
  const node = withoutExport(statement);
  return NO_CODE.test(node.type) || ("declare" in node && node.declare === true);
}

function endsInExpression({ body }: Oxc.Program): boolean {
  return body.findLast((statement) => !leavesNoCode(statement))?.type === "ExpressionStatement";
}
