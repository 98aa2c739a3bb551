import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, RUNTIME, TICK, type GeneratorKind } from "../../scheduler/basics.ts";
import { forEachChild, isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { guardAwait, guardLoopSource, guardReturn } from "./awaits.ts";
import { markBooking } from "./bookings.ts";
import { markAnsweringCallback } from "./callbacks.ts";
import { keyOf } from "./callees.ts";
import { markCatch } from "./caught.ts";
import { markLink } from "./chains.ts";
import { markBusyFlag } from "./flags.ts";
import { findGrants, markGrantedWork, markGrantHandler, type Grant } from "./grants.ts";
import { declaredFunctions, isBuiltIn, routeHandOver } from "./handoffs.ts";
import { LOOP } from "./hot-loops.ts";
import { openInsides } from "./insides.ts";
import { Lines } from "./lines.ts";
import { markListenerAssignment, markListenerCall, markOperators, markSentJob } from "./listeners.ts";
import { markMemo, markMemoEntry } from "./memos.ts";
import { NameIndex } from "./name-index.ts";
import { GUARD, LOOP_BEGAN } from "./names.ts";
import { keepName } from "./renaming.ts";
import { markResult } from "./results.ts";
import { wrap, type Rewriting } from "./rewriting.ts";
import { Rounds } from "./rounds.ts";
import { suspension } from "./suspension.ts";
import { Temporaries } from "./temporaries.ts";
import { markCallbackTimer, markExecutor, markFlagTimer, markReplacingTimer, markReturningTimer } from "./timers.ts";

// Makes the user's code stoppable, in a cell and in a file alike. The scheduler's `runtime.ts` has what it then calls.

interface Surroundings {
  /** Whether a `return` or a `yield` here waits for a promise. */
  isAsyncFunction: boolean;
  isInFinalizer: boolean;
  isInTry: boolean;
}

const TOP: Surroundings = { isAsyncFunction: false, isInFinalizer: false, isInTry: false };

function surroundingsWithin(node: Node, around: Surroundings): Surroundings {
  if (isFunction(node)) return { ...TOP, isAsyncFunction: node.async };
  if (node.type === "TryStatement") return { ...around, isInTry: true };
  return node.type === "StaticBlock" ? TOP : around;
}

/** Code that awaits at its top level must be given a guard there as well. */
export function makeStoppable(program: Oxc.Program, rewriting: Rewriting): void {
  let functions: Set<string> | undefined;
  // Most small cells have no call.
  const declared = (): Set<string> => (functions ??= declaredFunctions(program));
  let names: NameIndex | undefined;
  const index = (): NameIndex => (names ??= new NameIndex(program));
  const lines = new Lines(program, index, rewriting);
  const rounds = new Rounds(index, lines.waitingLists, rewriting);
  const grants = new Map<Node, Grant>();
  const temporaries = new Temporaries(rewriting);

  const markCall = (call: Oxc.CallExpression, parents: Node[], { isInFinalizer }: Surroundings): void => {
    if (lines.markCall(call)) return;
    rounds.markHandlers(call, parents);
    markMemoEntry(call, parents, rewriting);
    markFlagTimer(call, parents, index, rewriting);
    markReplacingTimer(call, parents, rewriting);
    markCallbackTimer(call, parents, rewriting);
    markReturningTimer(call, parents, rewriting);
    if (!markGrantHandler(call, rewriting)) markLink(call, parents, rewriting);
    markGrantedWork(call, parents, rewriting);
    markOperators(call, parents.at(-1)!, rewriting);
    if (!markListenerCall(call, rewriting)) {
      markAnsweringCallback(call, parents, rewriting);
      routeHandOver(call, parents, declared(), temporaries, rewriting);
    }
    rounds.markCall(call, parents, isInFinalizer);
    markResult(call, parents, rewriting);
  };

  // Children first, so that the text added around a node goes outside what was added within it.
  const visit = (node: Node, parents: Node[], around: Surroundings): void => {
    if (isAsmJs(node)) return;
    findGrants(node, grants);
    const inner = surroundingsWithin(node, around);
    parents.push(node);
    forEachChild(node, (child) => {
      const isFinalizer = node.type === "TryStatement" && child === node.finalizer;
      visit(child, parents, isFinalizer ? { ...inner, isInFinalizer: true } : inner);
    });
    parents.pop();

    keepName(node, rewriting);
    openInsides(node, rewriting);
    markCatch(node, parents.at(-1), rewriting);
    if (node.type === "AwaitExpression") lines.markPause(node.argument);
    if (isFunction(node) && node.body)
      markFunction(node, parents, temporaries.declarationFor(node) + rounds.declarationFor(node), rewriting);
    else if (node.type === "StaticBlock")
      rewriting.edits.appendLeft(node.end - 1, `;${temporaries.declarationFor(node)}`);
    else if (LOOP.test(node.type)) markLoop(node, parents, around, lines, rewriting);
    else if (node.type === "AwaitExpression") guardAwait(node, parents, grants.get(node), around.isInTry, rewriting);
    else if (around.isAsyncFunction && handsBack(node)) guardReturn(node.argument, around.isInTry, rewriting);
    else if (node.type === "TryStatement" && node.finalizer) markFinalizer(node.finalizer, rewriting);
    else if (node.type === "BlockStatement" && around.isAsyncFunction) markBusyFlag(node, index, rewriting);
    else if (node.type === "CallExpression") markCall(node, parents, around);
    else if (node.type === "TaggedTemplateExpression") markResult(node, parents, rewriting);
    else if (node.type === "AssignmentExpression") markAssignment(node, parents, rewriting);
    else if (node.type === "NewExpression") markNew(node, rewriting);
  };
  visit(program, [], TOP);
  const declaration = temporaries.declarationFor(program);
  if (declaration) rewriting.edits.append(`\n;${declaration}`);

  // Last, and from the end: a grant copies code that comes after it, with all that has been done to that.
  for (const [, grant] of [...grants].sort(([a], [b]) => b.start - a.start)) grant.finish(rewriting);
}

function markNew(node: Oxc.NewExpression, rewriting: Rewriting): void {
  markSentJob(node, rewriting);
  markExecutor(node, rewriting);
}

function markAssignment(assignment: Oxc.AssignmentExpression, parents: Node[], rewriting: Rewriting): void {
  markListenerAssignment(assignment, rewriting);
  markMemo(assignment, parents, rewriting);
  markBooking(assignment, parents, rewriting);
}

function endOfDirectives(statements: Node[]): number | undefined {
  return statements.findLast((statement) => "directive" in statement && statement.directive)?.end;
}

function handsBack(node: Node): node is Oxc.ReturnStatement | Oxc.YieldExpression {
  return node.type === "ReturnStatement" || (node.type === "YieldExpression" && !node.delegate);
}

function kindOfGenerator(body: Node): GeneratorKind {
  let kind: GeneratorKind = "generator";
  walk(body, (node) => {
    if (node.type === "YieldExpression" && node.delegate) kind = "delegating";
    return !isFunction(node);
  });
  return kind;
}

/** V8 would refuse it with anything added. */
function isAsmJs(node: Node): boolean {
  const first = isFunction(node) && node.body?.type === "BlockStatement" ? node.body.body[0] : undefined;
  return first?.type === "ExpressionStatement" && first.directive === "use asm";
}

/** Whether a function with these parents is written in a call, or among its options, and is no handler of a promise. */
function isHook(parents: Node[]): boolean {
  const call = parents.findLast(({ type }) => !/^(Property|(Object|Array)Expression)$/.test(type));
  return (
    (call?.type === "CallExpression" || call?.type === "NewExpression") &&
    !isBuiltIn(call.callee) &&
    keyOf(call.callee) !== undefined
  );
}

function guardArguments(
  { start, generator, body }: Oxc.Function | Oxc.ArrowFunctionExpression,
  parents: Node[],
): string {
  if (generator) return `${start},"${kindOfGenerator(body!)}"`;
  return isHook(parents) ? `${start},void 0,true` : String(start);
}

function markFunction(
  node: Oxc.Function | Oxc.ArrowFunctionExpression,
  parents: Node[],
  declaration: string,
  rewriting: Rewriting,
): void {
  const body = node.body!;
  const guard = node.async ? `const ${GUARD}=${GUARDED_MARK}${guardArguments(node, parents)});` : "";
  const tick = `${TICK}(~${node.start})`;
  const opening = `${guard}${tick};${declaration}`;
  if (body.type === "BlockStatement") {
    const afterDirectives = endOfDirectives(body.body);
    rewriting.edits.appendLeft(afterDirectives ?? body.start + 1, `${afterDirectives ? ";" : ""}${opening}`);
  } else if (node.async || declaration) {
    if (node.async) guardReturn(body, false, rewriting);
    wrap(rewriting, body, `{${opening}return(`, ")}");
  } else {
    wrap(rewriting, body, `(${tick},`, ")");
  }
}

function markLoop(
  loop: Node,
  parents: Node[],
  { isInFinalizer }: Surroundings,
  lines: Lines,
  rewriting: Rewriting,
): void {
  const isAwaiting = loop.type === "ForOfStatement" && loop.await;
  if (isAwaiting) guardLoopSource(loop.right, rewriting);
  const resume = isAwaiting ? `${GUARD}.leave();` : "";
  const { body } = loop as { body: Node };
  const tick = (began: string): string => `${TICK}(${began});`;
  const [before, after] = lines.roundOf(loop, tick) ?? [resume + tick(LOOP_BEGAN), ""];
  // Not `wrap`, since later steps add text inside the body's first statement.
  rewriting.edits.appendLeft(body.start, ` {${before}`).appendLeft(body.end, `${after}}`);
  // A label must stay next to its loop.
  const outermost = parents[parents.findLastIndex(({ type }) => type !== "LabeledStatement") + 1] ?? loop;
  // A loop in a `finally` block is clean-up, whenever it began.
  wrap(rewriting, outermost, `{const ${LOOP_BEGAN}=${isInFinalizer ? "1/0" : `${TICK}()`};`, `${resume}}`);
}

function markFinalizer(block: Node, rewriting: Rewriting): void {
  const kind = suspension(block);
  if (kind === "yield") return;
  // Other code runs during an await, so the function's guard counts such a block.
  const depth = kind === "await" ? `${GUARD}.finalizers` : `${RUNTIME}.finalizers.depth`;
  wrap(rewriting, block, `{${depth}++;try`, `finally{${depth}--}}`);
}
