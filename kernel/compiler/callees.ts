import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import type { Rewriting } from "./rewriting.ts";

// What can be told of a call from how it is written.

/** For `a`, `a.b.c` and `this.b`: the names. */
export function namesOf(node: Node): string[] | undefined {
  if (node.type === "Identifier") return [node.name];
  if (node.type === "ThisExpression") return ["this"];
  if (node.type !== "MemberExpression" || node.computed || node.property.type !== "Identifier") return undefined;
  const holder = namesOf(node.object);
  return holder && [...holder, node.property.name];
}

export function rootOf(node: Node): Node {
  return node.type === "MemberExpression" ? rootOf(node.object) : node;
}

/** For `a.b.c`: the arguments `a,"b.c"`, by which the runtime finds that value without running a getter again. */
export function wayTo(node: Node, { nameOf }: Rewriting): string | undefined {
  const names = namesOf(node);
  const root = rootOf(node);
  return names && `${root.type === "Identifier" ? nameOf(root) : "this"},"${names.slice(1).join(".")}"`;
}

export function mentions(root: Node, name: string): boolean {
  let found = false;
  walk(root, (node) => {
    found ||= node.type === "Identifier" && node.name === name;
  });
  return found;
}

/** Whether it makes a function that no other code can refer to, so that a stand-in for it cannot be told apart. */
export function isNewFunction(argument: Node): boolean {
  const node = withoutParentheses(argument);
  const callee = node.type === "CallExpression" ? node.callee : undefined;
  // With a name of its own, it can get at itself.
  const isUnnamed = isFunction(node) && !(node.id && mentions(node.body!, node.id.name));
  return isUnnamed || (callee?.type === "MemberExpression" && !callee.computed && callee.property.name === "bind");
}
