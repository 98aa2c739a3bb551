import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { boundIdentifiers, isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { collector, keyOf, localsOf, pathTo, textOfPlace } from "./callees.ts";
import { isBuiltIn } from "./handoffs.ts";
import { LOOP } from "./hot-loops.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Finds what is stored because it was missing, for the scheduler's `memos.ts`, which looks whether it is a promise:
//
//   if (!cache.has(url)) cache.set(url, fetch(url))
//   cache[url] ??= fetch(url)
//   if (!ready) ready = connect()

const PROMISE = `${RUNTIME}_promise`;

/** `keyOf`, which also knows `cache[url]`, as `cache[]`. */
function slotOf(node: Node): string | undefined {
  return node.type === "MemberExpression" && node.computed ? `${keyOf(node.object)}[]` : keyOf(node);
}

function isNull(node: Node): boolean {
  return node.type === "Literal" && node.raw === "null";
}

function returns(statement: Node): boolean {
  return statement.type === "BlockStatement" ? statement.body.some(returns) : statement.type === "ReturnStatement";
}

/** The places that a function tests for being empty. */
const testedIn = collector((node) => {
  if (node.type === "UnaryExpression" && node.operator === "!") return slotOf(node.argument);
  if (node.type === "IfStatement" && returns(node.consequent)) return slotOf(node.test);
  if (node.type === "LogicalExpression" && node.operator !== "&&") return slotOf(node.left);
  if (node.type === "CallExpression" && /^\.(has|get)$/.test(keyOf(node.callee) ?? ""))
    return `${keyOf((node.callee as Oxc.MemberExpression).object)}()`;
  if (node.type !== "BinaryExpression") return undefined;
  if (node.operator === "in") return `${keyOf(node.right)}[]`;
  return isNull(node.right) || keyOf(node.right) === "undefined" ? slotOf(node.left) : undefined;
});

/** Those that are empty only when they hold `null`. */
const nullableIn = collector((node) =>
  node.type === "BinaryExpression" && /^[=!]==$/.test(node.operator) && isNull(node.right)
    ? slotOf(node.left)
    : undefined,
);

function mayMakePromise(node: Node | null): boolean {
  if (node?.type === "NewExpression") return keyOf(node.callee) === "Promise";
  if (node?.type !== "CallExpression") return false;
  return !isBuiltIn(node.callee) || /^\.(then|catch|finally|all\w*|race|any|get)$/.test(keyOf(node.callee) ?? "");
}

/** The variables that a function may set to a promise. */
const madeIn = collector((node) => {
  if (node.type === "VariableDeclarator") return mayMakePromise(node.init) ? keyOf(node.id) : undefined;
  return node.type === "AssignmentExpression" && mayMakePromise(node.right) ? keyOf(node.left) : undefined;
});

function homeOf(parents: Node[]): Node {
  return parents.findLast(isFunction) ?? parents[0]!;
}

function mayBePromise(value: Node, home: Node): boolean {
  if (value.type === "ParenthesizedExpression") return mayBePromise(value.expression, home);
  if (value.type === "AssignmentExpression") return mayBePromise(value.right, home);
  return value.type === "Identifier" ? madeIn(home).has(value.name) : mayMakePromise(value);
}

/** For a call of a map's `set`. */
export function markMemoEntry(
  { callee, arguments: args }: Oxc.CallExpression,
  parents: Node[],
  rewriting: Rewriting,
): void {
  if (callee.type !== "MemberExpression" || keyOf(callee) !== ".set" || args.length !== 2) return;
  const [key, value] = args as [Node, Node];
  const home = homeOf(parents);
  if (!testedIn(home).has(`${keyOf(callee.object)}()`) || !mayBePromise(value, home)) return;
  const [toMap, toKey] = [callee.object, key].map((node) => pathTo(node, rewriting)?.join());
  if (toMap && toKey) wrap(rewriting, value, `${RUNTIME}.memoAt(`, `,true,[${toMap}],[${toKey}])`);
}

/** A function would make V8 keep such a variable in memory, which slows the code around it. It is no memo anyway. */
function isShortLived(name: string, parents: Node[]): boolean {
  const around = parents.findLast((node) => isFunction(node) || LOOP.test(node.type));
  if (!around || !isFunction(around)) return around !== undefined;
  return localsOf(around).has(name) || around.params.flatMap(boundIdentifiers).some((each) => each.name === name);
}

export function markMemo(
  { left, operator, right }: Oxc.AssignmentExpression,
  parents: Node[],
  rewriting: Rewriting,
): void {
  const home = homeOf(parents);
  if (!mayMakePromise(right) && right.type !== "Identifier") return;
  const isIfEmpty = /^(\?\?|\|\|)=$/.test(operator) || (operator === "=" && testedIn(home).has(slotOf(left) ?? ""));
  if (!isIfEmpty || !mayBePromise(right, home)) return;
  const isNullable = nullableIn(home).has(slotOf(left) ?? "");

  if (left.type === "MemberExpression" && left.property.type !== "PrivateIdentifier" && !isNullable) {
    const toHolder = pathTo(left.object, rewriting)?.join();
    const toKey = left.computed ? pathTo(left.property, rewriting)?.join() : `"${left.property.name}"`;
    if (toHolder && toKey) wrap(rewriting, right, `${RUNTIME}.memoAt(`, `,false,[${toHolder}],[${toKey}])`);
    return;
  }
  const place = textOfPlace(left, rewriting);
  if (!place || (left.type === "Identifier" && isShortLived(left.name, parents))) return;
  const forget = `${PROMISE}=>{if(${place}===${PROMISE})${place}=${isNullable ? "null" : "void 0"}}`;
  wrap(rewriting, right, `${RUNTIME}.memo(`, `,${forget})`);
}
