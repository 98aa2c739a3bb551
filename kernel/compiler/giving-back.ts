import type * as Oxc from "oxc-parser";
import { boundIdentifiers, isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { namesOf, rootOf } from "./callees.ts";

// Picks the statements of a `finally` block that give back what an await has taken. They run without the code in between,
// so one that undoes a part of that code, such as `active--`, must not.

/** As in `await x`, `const a = await x` and `a = await x`. */
export interface Taking {
  wait: Oxc.AwaitExpression;
  /** The name or pattern that takes the value. */
  target: Node | undefined;
}

/** The methods that change a collection. */
const CHANGES = /^(add|set|push|unshift|delete|pop|shift|splice|clear)$/;
/** Calling these begins nothing that a clean-up would end. */
const INERT_ROOTS = /^(Date|performance|console|Math|JSON|String|Number)$/;

/** What runs with `root`, so not the insides of its functions. */
function partsOf(root: Node): Node[] {
  const parts: Node[] = [];
  walk(root, (node) => {
    parts.push(node);
    return !isFunction(node);
  });
  return parts;
}

const callsIn = (root: Node): Oxc.CallExpression[] => partsOf(root).filter((node) => node.type === "CallExpression");
const namesBoundBy = (pattern: Node | undefined): string[] => boundIdentifiers(pattern ?? null).map(({ name }) => name);

/** The same text for each mention of `a`, `a.b[c]` or `this.#b`. */
function placeOf(node: Node): string {
  if (node.type !== "MemberExpression") return namesOf(node)?.[0] ?? "";
  return `${placeOf(node.object)}.${node.computed ? "" : node.property.name}`;
}

function receiverOf({ callee }: Oxc.CallExpression): string | undefined {
  return callee.type === "MemberExpression" ? placeOf(callee.object) : undefined;
}

function placesChangedBy(root: Node): string[] {
  return partsOf(root).flatMap((node) => {
    if (node.type === "AssignmentExpression") return placeOf(node.left);
    if (node.type === "UpdateExpression") return placeOf(node.argument);
    const callee = node.type === "CallExpression" ? node.callee : undefined;
    const isChange = callee?.type === "MemberExpression" && !callee.computed && CHANGES.test(callee.property.name);
    return isChange ? placeOf(callee.object) : [];
  });
}

function isInert(statement: Node): boolean {
  const isInertCall = ({ callee }: Oxc.CallExpression): boolean => INERT_ROOTS.test(placeOf(rootOf(callee)));
  return callsIn(statement).every(isInertCall);
}

function waits(statement: Node): boolean {
  return partsOf(statement).some(({ type }) => type === "AwaitExpression" || type === "YieldExpression");
}

function declaredBy(statement: Node): string[] {
  return statement.type === "VariableDeclaration" ? statement.declarations.flatMap(({ id }) => namesBoundBy(id)) : [];
}

/** The ways in which a statement can be seen to concern what was taken. */
function linksTo({ wait, target }: Taking): Record<"closesValue" | "callsSource", (statement: Node) => boolean> {
  const names = namesBoundBy(target);
  const taken = withoutParentheses(wait.argument);
  const source = taken.type === "CallExpression" ? receiverOf(taken) : undefined;
  const isValue = (node: Node): boolean => names.includes(placeOf(rootOf(node)));
  const isOnSource = (call: Oxc.CallExpression): boolean => source !== undefined && receiverOf(call) === source;
  // As `release()`, `client.release(true)` and `pool.release(client)` do, and `rows.forEach(save)` does not.
  const closes = (call: Oxc.CallExpression): boolean =>
    isValue(call.callee)
      ? call.arguments.every(({ type }) => type === "Literal")
      : isOnSource(call) && call.arguments.some(isValue);
  const ownCalls = (statement: Node): Oxc.CallExpression[] => {
    const calls = callsIn(statement);
    const inArguments = new Set(calls.flatMap((call) => call.arguments.flatMap(callsIn)));
    return calls.filter((call) => !inArguments.has(call));
  };
  return {
    closesValue: (statement) => ownCalls(statement).some(closes),
    callsSource: (statement) => ownCalls(statement).some(isOnSource),
  };
}

/** `between` are the statements from the await to the `try`. `unset` are their variables. */
export function findGivingBack(
  taking: Taking,
  between: Node[],
  { block, finalizer }: Oxc.TryStatement,
): { statements: Node[]; unset: string[] } {
  const { closesValue, callsSource } = linksTo(taking);
  const all: Node[] = finalizer?.body ?? [];
  const unset = between.flatMap(declaredBy);
  // The more stands in between, the less the block is about this await.
  if (between.some(waits)) return { statements: all.filter(closesValue), unset };
  const isLinked = (statement: Node): boolean => closesValue(statement) || callsSource(statement);
  if (!between.every(isInert)) return { statements: all.filter(isLinked), unset };

  const skipped = new Set([...between, block].flatMap(placesChangedBy));
  const needsSkippedCode = (statement: Node): boolean =>
    placesChangedBy(statement).some((place) => skipped.has(place)) ||
    partsOf(statement).some((node) => node.type === "Identifier" && unset.includes(node.name));
  const kept = all.filter((each) => isLinked(each) || !needsSkippedCode(each));
  const dropped = all.filter((each) => !kept.includes(each));
  return { statements: kept, unset: [...unset, ...dropped.flatMap(declaredBy)] };
}
