import type MagicString from "magic-string";
import { isFunction, parse, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { CELL, GUARD, RESULT } from "./names.ts";

const CALLS = /^(Call|New|TaggedTemplate|Import)Expression$/;

/** Has the cell keep the value of its last statement, and wait for it if it is a call's promise. */
export function keepLastValue(last: Node | undefined, edits: MagicString, typed: string): boolean {
  if (last?.type !== "ExpressionStatement") return false;
  // Enums, namespaces, decorators and lowered `using` compile to expressions, which are nobody's result.
  if (/\b(enum|namespace|module|using)\s+[\w$]|@/.test(typed) && !endsInExpression(typed)) return false;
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

function endsInExpression(typed: string): boolean {
  const { program, errors } = parse(typed, "ts");
  const last = program.body.findLast(({ type }) => !/^(TSInterface|TSTypeAlias|Empty)/.test(type));
  return errors.length > 0 || last?.type === "ExpressionStatement" || last?.type === "BlockStatement";
}
