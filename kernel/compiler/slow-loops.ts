import type MagicString from "magic-string";
import { RUNTIME } from "../../scheduler/basics.ts";
import { forEachChild, isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { LOOP } from "./hot-loops.ts";

/** The optimiser removes this call whole. An arrow function written in place made tight loops up to six times slower. */
const BEFORE_BODY = ` if(typeof ${RUNTIME}!="undefined"&&${RUNTIME}.listen());else `;

/**
 * Until a loop is optimised, V8 looks for a Stop only where a function begins, and every few thousand rounds. A loop
 * around a slow built-in, such as `bigArray.fill(0)`, would not notice for minutes, so it is given a function to call.
 */
export function keepLoopsListening(program: Node, edits: MagicString): void {
  const bodies = new Set<Node>();
  const visit = (node: Node, body: Node | undefined): void => {
    if (body && mayBeSlowBuiltIn(node)) bodies.add(body);
    const inner = LOOP.test(node.type) ? (node as { body: Node }).body : isFunction(node) ? undefined : body;
    forEachChild(node, (child) => visit(child, inner));
  };
  visit(program, undefined);
  for (const { start } of bodies) edits.appendLeft(start, BEFORE_BODY);
}

function mayBeSlowBuiltIn(node: Node): boolean {
  if (node.type !== "CallExpression") return node.type === "NewExpression" || node.type === "SpreadElement";
  const { callee } = node;
  return callee.type === "MemberExpression" && !(callee.object.type === "Identifier" && callee.object.name === "Math");
}
