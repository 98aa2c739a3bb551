import type * as Oxc from "oxc-parser";
import { walk, type Node } from "../../scheduler/syntax/index.ts";
import { isTimerCall, keyOf, rootOf } from "./callees.ts";
import type { NameIndex } from "./name-index.ts";

// Reads how a program uses a list, for `lines.ts`.
//
// Stop takes entries out of a line. That is safe only where nothing else keeps step with it, such as a count, an index,
// a second list or the requests that were sent. So the function may do no more than that, and the list may only be
// added to and taken from.

export interface Line {
  /** The keys of the functions that take from it, or have that done. */
  starters: Set<string>;
  timers: Set<Node>;
  loops: Set<Oxc.WhileStatement>;
  /** The calls by which a function that has finished with one entry goes on to the next, each with the list. */
  sequels: Map<Node, Node>;
  /** Whether what is taken is only ever called, with no answer. */
  onlyWakes: boolean;
  /** Whether a loop works on the first entry, and takes it out afterwards. */
  isPeeked: boolean;
}

function isHarmless({ callee }: Oxc.CallExpression): boolean {
  return /^(Math|Date|performance|console|clear(Timeout|Interval))$/.test(keyOf(rootOf(callee)) ?? "");
}

/** Whether the code calls nothing but starters and timers, and counts nothing. What a timer calls does not matter. */
function onlyStarts(code: Node, starters: Set<string>, except = new Set<Node>()): boolean {
  let isSo = true;
  walk(code, (node) => {
    if (except.has(node) || isTimerCall(node)) return false;
    const isCount = node.type === "AssignmentExpression" && /^[+-]=$/.test(node.operator);
    if (isCount || node.type === "UpdateExpression") isSo = false;
    if (node.type !== "CallExpression") return isSo;
    const key = keyOf(node.callee) ?? "";
    isSo &&=
      starters.has(key) ||
      key === ".catch" ||
      (key === ".then" && except.has(node.arguments[0]!)) ||
      key === ".sort" ||
      isHarmless(node);
    return isSo;
  });
  return isSo;
}

/** Undefined for a use that may depend on which entries are in the list. */
function kindOfUse(use: Node, key: string, index: NameIndex): "takes" | "peeks" | "clears" | "other" | undefined {
  const parent = index.parentOf(use)!;
  const isFirst =
    parent.type === "MemberExpression" && parent.property.type === "Literal" && parent.property.value === 0;
  if (isFirst) return index.parentOf(parent)?.type === "VariableDeclarator" ? "peeks" : undefined;
  if (parent.type === "AssignmentExpression") return parent.left === use ? "other" : undefined;
  if (parent.type === "VariableDeclarator") {
    if (parent.id === use) return "other";
    // const batch = items; items = []
    const statement = index.parentOf(parent)!;
    const siblings = (index.parentOf(statement) as { body?: unknown }).body;
    const next = Array.isArray(siblings) ? (siblings[siblings.indexOf(statement) + 1] as Node | undefined) : undefined;
    const assignment = next?.type === "ExpressionStatement" ? next.expression : undefined;
    return assignment?.type === "AssignmentExpression" && keyOf(assignment.left) === key ? "takes" : undefined;
  }
  const member = parent.type === "MemberExpression" ? keyOf(parent) : undefined;
  if (member === ".push" || member === ".sort" || member === ".length") return "other";
  const isDropped = index.parentOf(index.parentOf(parent))?.type === "ExpressionStatement";
  if (isDropped) return member === ".shift" ? "clears" : undefined;
  return member === ".shift" || member === ".splice" ? "takes" : undefined;
}

/** For `while (jobs.length) { const job = jobs[0]; await job(); jobs.shift() }`, whose round is done with its entry. */
function areOneRound([peek, ...peeks]: Node[], [clear, ...clears]: Node[], key: string, index: NameIndex): boolean {
  if (!peek || !clear || peeks.length + clears.length > 0) return false;
  const loop = [...index.around(peek)].find((node) => isDrain(node, key, index));
  return loop !== undefined && isWithin(clear, loop) && clear.start > peek.start;
}

export function readLine(key: string, index: NameIndex): Line | undefined {
  const uses = index.usesOf(key);
  if (!uses.every((use) => kindOfUse(use, key, index))) return undefined;
  const usesThat = (kind: string): Node[] => uses.filter((use) => kindOfUse(use, key, index) === kind);
  const [peeks, clears] = [usesThat("peeks"), usesThat("clears")];
  const isPeeked = peeks.length + clears.length > 0;
  if (isPeeked && (usesThat("takes").length > 0 || !areOneRound(peeks, clears, key, index))) return undefined;
  const takes = isPeeked ? clears : usesThat("takes");
  const takers = new Set(takes.flatMap((use) => index.keyAround(use) ?? []));
  const mentions = [...takers].flatMap((taker) => index.usesOf(taker));
  const callers = new Set(mentions.flatMap((use) => index.keyAround(use) ?? []));
  const starters = new Set([
    ...takers,
    ...[...callers].filter((name) => onlyStarts(index.functionNamed(name)!, takers)),
  ]);
  const timers = new Set([...takes, ...mentions].flatMap((use) => [...index.around(use)].find(isTimerCall) ?? []));
  const loops = takes.flatMap((use) => [...index.around(use)].find((node) => isDrain(node, key, index)) ?? []);
  const onlyWakes =
    !isPeeked && takes.length > 0 && takes.every((use) => isOnlyWoken(index.parentOf(index.parentOf(use)), index));
  return {
    starters,
    timers,
    loops: new Set(loops as Oxc.WhileStatement[]),
    sequels: findSequels(takes, index),
    onlyWakes,
    isPeeked,
  };
}

/** For `waiters.shift()?.()`, and `const next = waiters.shift(); if (next) next()`. */
function isOnlyWoken(taken: Node | undefined, index: NameIndex): boolean {
  const isBareCall = (callee: Node | undefined): boolean => {
    const call = index.parentOf(callee);
    return call?.type === "CallExpression" && call.callee === callee && call.arguments.length === 0;
  };
  const holder = index.parentOf(taken);
  if (holder?.type !== "VariableDeclarator") return isBareCall(taken);
  const fn = index.functionAround(holder);
  return index.usesOf(keyOf(holder.id) ?? "").some((use) => isBareCall(use) && index.functionAround(use) === fn);
}

function returns(statement: Node | undefined): boolean {
  return statement?.type === "BlockStatement" ? returns(statement.body.at(-1)) : statement?.type === "ReturnStatement";
}

/** What `parent` skips on its way to `child`. */
function skippedBy(parent: Node, child: Node): Node[] {
  if (parent.type === "ConditionalExpression" || parent.type === "IfStatement") {
    const branches = child === parent.test ? [] : [parent.consequent, parent.alternate];
    return branches.filter((branch): branch is NonNullable<typeof branch> => branch !== null && branch !== child);
  }
  const earlier = parent.type === "BlockStatement" ? parent.body.filter(({ end }) => end <= child.start) : [];
  return earlier.flatMap((step) => (step.type === "IfStatement" && returns(step.consequent) ? step.consequent : []));
}

/** The parts of the function that do not run for an entry which is dropped: other branches, and what waits for it. */
function idleCodeOf(adder: Node, executor: Node, index: NameIndex): Node[] {
  const promise = index.parentOf(executor)!;
  const user = index.parentOf(promise)!;
  const call = keyOf(user) === ".then" ? index.parentOf(user) : undefined;
  const idle: Node[] = call?.type === "CallExpression" && call.arguments.length === 1 ? [...call.arguments] : [];
  let child = promise;
  for (const parent of index.around(promise)) {
    if (parent === adder) break;
    idle.push(...skippedBy(parent, child));
    const isWaiting =
      user.type === "AwaitExpression" && parent.type === "BlockStatement" && index.parentOf(user) === child;
    if (isWaiting) idle.push(...parent.body.filter(({ start }) => start >= promise.end));
    child = parent;
  }
  return idle;
}

/** Whether the function waits in a lock's line without having counted itself in, or asked anyone for anything. */
function waitsUncounted(adder: Node, executor: Node, except: Set<Node>): boolean {
  const body = (adder as Oxc.Function).body!;
  const steps: Node[] = body.type === "BlockStatement" ? body.body : [body];
  return steps.every((step) => step.start > executor.end || onlyStarts(step, new Set(), except));
}

function findSequels(takes: Node[], index: NameIndex): Map<Node, Node> {
  const sequels = new Map<Node, Node>();
  for (const [taker, list] of new Map(takes.map((use) => [index.keyAround(use) ?? "", use]))) {
    for (const use of index.usesOf(taker)) {
      const call = index.parentOf(use);
      const isPlainCall = call?.type === "CallExpression" && call.callee === use && call.arguments.length === 0;
      // The list must be reached in the same way from there.
      const isAlike = list.type === "Identifier" || rootOf(list).type === rootOf(use).type;
      if (isPlainCall && isAlike && index.keyAround(use) === taker) sequels.set(call, list);
    }
  }
  return sequels;
}

/** The list, if the test is `list.length` or compares that. */
export function listTestedBy(test: Node, key: string): Node | undefined {
  if (test.type === "LogicalExpression" && test.operator === "&&")
    return listTestedBy(test.left, key) ?? listTestedBy(test.right, key);
  if (test.type === "BinaryExpression") return listTestedBy(test.left, key);
  return test.type === "MemberExpression" && keyOf(test) === ".length" && keyOf(test.object) === key
    ? test.object
    : undefined;
}

function isDrain(node: Node, key: string, index: NameIndex): boolean {
  if (node.type !== "WhileStatement" || !listTestedBy(node.test, key)) return false;
  return (index.functionAround(node) as Oxc.Function | undefined)?.async === true;
}

/** Whether the entry holds more than the means to answer. */
function carriesWork(entry: Node, executor: Node): boolean {
  const settlers = (executor as Oxc.Function).params.map((parameter) => keyOf(parameter));
  let carries = false;
  walk(entry, (node) => {
    carries ||= node.type === "Identifier" && !settlers.includes(node.name);
  });
  return carries;
}

/** Other bare waiters may be waiting for answers that are on their way, each for its own. */
export function isDroppableWaiter(line: Line, executor: Node, push: Oxc.CallExpression, index: NameIndex): boolean {
  const adder = index.functionAround(executor)!;
  const except = new Set([push, ...idleCodeOf(adder, executor, index)]);
  if (line.onlyWakes && waitsUncounted(adder, executor, except)) return true;
  const isOfQueue = line.starters.size > 0 && (line.timers.size > 0 || carriesWork(push.arguments[0]!, executor));
  return isOfQueue && onlyStarts(adder, line.starters, except);
}

/** A list that is only filled, or that a timer empties, is the user's data. */
export function isDroppableItem({ loops, timers, starters }: Line, adder: Node, push: Node): boolean {
  const isDrained = loops.size > 0 && timers.size === 0 && [...loops].every((loop) => !isWithin(loop, adder));
  const except = new Set([push]);
  return isDrained && !onlyStarts(adder, new Set(), except) && onlyStarts(adder, starters, except);
}

function isWithin(node: Node, outer: Node): boolean {
  return node.start >= outer.start && node.end <= outer.end;
}
