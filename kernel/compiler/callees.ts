import type * as Oxc from "oxc-parser";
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

/** What a variable, a field or a method is called, whoever's it is. A field's name has a dot before it. */
export function keyOf(node: Node): string | undefined {
  if (node.type === "Identifier") return node.name;
  return node.type === "MemberExpression" && !node.computed ? `.${node.property.name}` : undefined;
}

/** The key by which a function is called. */
export function keyOfFunction(fn: Node, parent: Node | undefined): string | undefined {
  if (fn.type === "FunctionDeclaration") return fn.id?.name;
  if (parent?.type === "VariableDeclarator") return keyOf(parent.id);
  if (parent?.type === "AssignmentExpression") return keyOf(parent.left);
  const isMember =
    parent?.type === "MethodDefinition" || parent?.type === "Property" || parent?.type === "PropertyDefinition";
  const key = isMember && !parent.computed ? parent.key : undefined;
  return key?.type === "Identifier" || key?.type === "PrivateIdentifier" ? `.${key.name}` : undefined;
}

/** The code for `a`, `a.b` or `this.#b`, which can be written a second time. Undefined for anything else. */
export function textOfPlace(node: Node, rewriting: Rewriting): string | undefined {
  if (node.type === "Identifier") return rewriting.nameOf(node);
  if (node.type === "ThisExpression") return "this";
  if (node.type !== "MemberExpression" || node.computed) return undefined;
  const holder = textOfPlace(node.object, rewriting);
  return holder && `${holder}.${node.property.type === "PrivateIdentifier" ? "#" : ""}${node.property.name}`;
}

/** The code for a value and the keys that lead from it to `node`, by which the runtime finds that again with no effect. */
export function pathTo(node: Node, rewriting: Rewriting): string[] | undefined {
  if (node.type !== "MemberExpression" || node.property.type === "PrivateIdentifier") {
    const root = textOfLiteral(node) ?? textOfPlace(node, rewriting);
    return root === undefined ? undefined : [root];
  }
  const { object, property } = node;
  const toHolder = pathTo(object, rewriting);
  if (!toHolder) return undefined;
  if (!node.computed) return [...toHolder, `"${node.property.name}"`];
  const key = property.type === "Identifier" ? rewriting.nameOf(property) : textOfLiteral(property);
  return key === undefined ? undefined : [...toHolder, key];
}

function textOfLiteral(node: Node): string | undefined {
  const isPlain = node.type === "Literal" && /^(string|number)$/.test(typeof node.value);
  return isPlain ? JSON.stringify(node.value) : undefined;
}

export function methodNameOf(callee: Node): string | undefined {
  const isMethod = callee.type === "MemberExpression" && !callee.computed && callee.property.type === "Identifier";
  return isMethod ? callee.property.name : undefined;
}

export function isHandling(callee: Node): boolean {
  return /^(then|catch|finally)$/.test(methodNameOf(callee) ?? "");
}

/** For `new Promise((resolve) => start(resolve))`, whose executor does nothing else: that call. */
export function onlyCallIn({ callee, arguments: [executor] }: Oxc.NewExpression): Oxc.CallExpression | undefined {
  if (keyOf(callee) !== "Promise" || !executor || !isFunction(executor)) return undefined;
  const { body } = executor;
  const only = body?.type === "BlockStatement" && body.body.length === 1 ? body.body[0] : body;
  const call = only?.type === "ExpressionStatement" ? only.expression : only;
  return call?.type === "CallExpression" ? call : undefined;
}

const COMBINES = /^Promise\.(all|allSettled|any|race)$/;

function isCombining(node: Node | undefined): boolean {
  return node?.type === "CallExpression" && COMBINES.test(namesOf(node.callee)?.join(".") ?? "");
}

/** For the calls in `Promise.all([a(), b()])` and in `Promise.all(items.map((item) => a(item)))`. */
export function isCombined(parents: Node[]): boolean {
  const parent = parents.at(-1);
  if (parent?.type === "ArrayExpression") return isCombining(parents.at(-2));
  const mapping = parents.at(-2);
  const isMapped = parent?.type === "ArrowFunctionExpression" && mapping?.type === "CallExpression";
  return isMapped && /^\.(map|from)$/.test(keyOf(mapping.callee) ?? "") && isCombining(parents.at(-3));
}

export function isTimerCall(node: Node): boolean {
  return node.type === "CallExpression" && /^set(Timeout|Interval|Immediate)$/.test(keyOf(node.callee) ?? "");
}

/** Gives what `pick` finds in a function or a program, outside the functions in it. Each is searched only once. */
export function collector(pick: (node: Node) => string | undefined): (root: Node) => Set<string | undefined> {
  const known = new WeakMap<Node, Set<string | undefined>>();
  return (root) => {
    if (known.has(root)) return known.get(root)!;
    const found = new Set<string | undefined>();
    walk(root, (node) => {
      const picked = pick(node);
      if (picked !== undefined) found.add(picked);
      return node === root || !isFunction(node);
    });
    known.set(root, found);
    return found;
  };
}

/** The plain variables that a function declares. */
export const localsOf = collector((node) => (node.type === "VariableDeclarator" ? keyOf(node.id) : undefined));
