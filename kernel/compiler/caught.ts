import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { ERROR } from "./names.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// V8 quotes compiled code in its messages, and has no hook for them. So an error is put into the user's words where the
// user's code catches it.

function handlesRejection(fn: Node, call: Node | undefined): boolean {
  if (call?.type !== "CallExpression" || call.callee.type !== "MemberExpression" || call.callee.computed) return false;
  const method = call.callee.property.name;
  return (method === "catch" && call.arguments[0] === fn) || (method === "then" && call.arguments[1] === fn);
}

export function markCatch(node: Node, parent: Node | undefined, rewriting: Rewriting): void {
  if (node.type === "TryStatement" && node.handler?.param) {
    const { param, body } = node.handler;
    if (param.type === "Identifier") beginBody(body, `${RUNTIME}.caught(${param.name});`, rewriting);
    // A pattern reads the message before the block begins.
    else wrap(rewriting, node.block, "{try", `catch(${ERROR}){throw ${RUNTIME}.caught(${ERROR})}}`);
  } else if (isFunction(node) && node.body && node.params[0]?.type === "Identifier" && handlesRejection(node, parent)) {
    const call = `${RUNTIME}.caught(${node.params[0].name})`;
    if (node.body.type === "BlockStatement") beginBody(node.body, `${call};`, rewriting);
    else wrap(rewriting, node.body, `(${call},`, ")");
  }
}
