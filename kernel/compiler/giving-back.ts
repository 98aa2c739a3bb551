import type * as Oxc from "oxc-parser";
import { boundIdentifiers, isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { namesOf, rootOf } from "./callees.ts";
import { suspension } from "./suspension.ts";

// Picks the statements of a `finally` block that give back what an await has taken. They run without the code in
// between, so one that undoes a part of that code, such as `active--`, must not.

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

const MOST_IN_ENDING = 4;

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
  return suspension(statement) !== undefined;
}

function declaredBy(statement: Node): string[] {
  return statement.type === "VariableDeclaration" ? statement.declarations.flatMap(({ id }) => namesBoundBy(id)) : [];
}

/** The ways in which a statement can be seen to concern what was taken. */
export function linksTo({ wait, target }: Taking): Record<"closesValue" | "callsSource", (statement: Node) => boolean> {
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

/** For the await of `async function take() { await lock.acquire(); return () => lock.release() }`, by its parents. */
export function isHandedOn(parents: Node[]): boolean {
  const at = parents.findLastIndex(isFunction);
  const [body, statement] = parents.slice(at + 1, at + 3);
  if (at < 0 || body?.type !== "BlockStatement" || !/^(Expression|Variable)/.test(statement?.type ?? "")) return false;
  const ending: Node[] = body.body.slice(-MOST_IN_ENDING);
  const last = ending.at(-1);
  if (!ending.includes(statement!) || last?.type !== "ReturnStatement" || !partsOf(last).some(isFunction)) return false;
  // The rest then runs in spite of a Stop, so it may only keep count.
  return ending.slice(ending.indexOf(statement!) + 1).every((each) => callsIn(each).length === 0 && !waits(each));
}

/** For `got = true` after an await in a `try`: what the `finally` block does `if (got)`. */
export function findGuardedByFlag(next: Node | undefined, finalizer: Oxc.BlockStatement): Node[] {
  const write = next?.type === "ExpressionStatement" ? next.expression : undefined;
  if (write?.type !== "AssignmentExpression" || write.right.type !== "Literal" || write.right.value !== true) return [];
  const flag = placeOf(write.left);
  return finalizer.body.flatMap((each) =>
    each.type === "IfStatement" && placeOf(each.test) === flag ? each.consequent : [],
  );
}
