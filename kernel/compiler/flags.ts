import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { boundIdentifiers, isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, textOfPlace } from "./callees.ts";
import type { NameIndex } from "./name-index.ts";
import { ERROR } from "./names.ts";
import type { Rewriting } from "./rewriting.ts";
import { suspension } from "./suspension.ts";

// A flag that keeps work from being begun twice, and that is put back at the end with no `finally`:
//
//   async function drain() { if (isBusy) return; isBusy = true; await work(); isBusy = false }
//
// After a Stop the work could never be begun again, so the flag is put back then too. Not so one that says how far the
// work has got, such as `isDirty`. What tells them apart is that the code which sets it has first tested it.

const IS_HELD = `${RUNTIME}_held`;
const EARLIER = `${RUNTIME}_earlier`;

/** The code for a value such as `null` or `false`. */
export function textOfBlank(node: Node): string | undefined {
  if (node.type === "Identifier") return node.name === "undefined" ? "void 0" : undefined;
  const isBlank = node.type === "Literal" && /^(null|true|false|0)$/.test(node.raw ?? "");
  return isBlank ? node.raw! : undefined;
}

/** For the body of `while (isBusy) await sleep(10)`. */
function onlyWaits(body: Node): boolean {
  if (body.type === "BlockStatement") return body.body.length === 1 && onlyWaits(body.body[0]!);
  return body.type === "ExpressionStatement" && body.expression.type === "AwaitExpression";
}

const knownFlags = new WeakMap<Node, Map<string | undefined, Node>>();

/** The places that a function both tests and sets, by their keys. */
export function flagsOf(fn: Node): Map<string | undefined, Node> {
  if (knownFlags.has(fn)) return knownFlags.get(fn)!;
  const tested = new Set<string | undefined>();
  const set = new Map<string | undefined, Node>();
  walk((fn as Oxc.Function).body!, (node) => {
    const isTest = node.type === "IfStatement" || (node.type === "WhileStatement" && onlyWaits(node.body));
    if (isTest) walk(node.test, (part) => void tested.add(keyOf(part)));
    if (node.type === "AssignmentExpression") set.set(keyOf(node.left), node.left);
    if (node.type === "AssignmentExpression" && /^(\?\?|\|\|)=$/.test(node.operator)) tested.add(keyOf(node.left));
    return !isFunction(node);
  });
  knownFlags.set(fn, new Map([...set].filter(([key]) => key && tested.has(key))));
  return knownFlags.get(fn)!;
}

function assignmentIn(statement: Node | undefined): Oxc.AssignmentExpression | undefined {
  const step = statement?.type === "ExpressionStatement" ? withoutParentheses(statement.expression) : undefined;
  return step?.type === "AssignmentExpression" && step.operator === "=" ? step : undefined;
}

function raises(statement: Node | undefined, key: string): boolean {
  const assignment = assignmentIn(statement);
  return assignment !== undefined && keyOf(assignment.left) === key && textOfBlank(assignment.right) === "true";
}

function lowers(statement: Node): boolean {
  const assignment = assignmentIn(statement);
  return assignment !== undefined && (textOfBlank(assignment.right) ?? "true") !== "true";
}

/** Whether a test of the flag comes before `node` in its function, or stands around it. */
function followsTest(node: Node, key: string, index: NameIndex): boolean {
  const fn = index.functionAround(node);
  const isEarlier = (use: Node): boolean => use.start < node.start && index.functionAround(use) === fn;
  return fn !== undefined && flagsOf(fn).has(key) && index.usesOf(key).some(isEarlier);
}

/** For `isBusy = true; drain()` and `running ??= drain()`. */
function raisesForCall(use: Node, key: string, index: NameIndex): boolean {
  const call = index.parentOf(use);
  if (call?.type !== "CallExpression" || call.callee !== use) return false;
  const keeper = index.parentOf(call);
  if (keeper?.type === "AssignmentExpression") return keyOf(keeper.left) === key && followsTest(call, key, index);
  const statement = [...index.around(call)].find(({ type }) => type === "ExpressionStatement");
  const block = index.parentOf(statement);
  const before = block?.type === "BlockStatement" ? block.body[block.body.indexOf(statement as never) - 1] : undefined;
  return raises(before, key) && followsTest(before!, key, index);
}

/** Where in the block the flag begins to be held, if it guards against a second run. */
function startOfHold(block: Oxc.BlockStatement, reset: Node, key: string, index: NameIndex): number | undefined {
  const raise = block.body.findLast((statement) => statement.start < reset.start && raises(statement, key));
  if (raise) return followsTest(raise, key, index) ? block.body.indexOf(raise) + 1 : undefined;
  const calls = isFunction(index.parentOf(block)!) ? index.usesOf(index.keyAround(block) ?? "") : [];
  const isRaisedOutside = calls.some((use) => raisesForCall(use, key, index));
  return isRaisedOutside
    ? block.body.findIndex((statement) => !("directive" in statement && statement.directive))
    : undefined;
}

/** Whether the statements from `first` on can go into a block of their own. */
function canBeEnclosed(statements: Node[], first: number): boolean {
  const names = new Set<string>();
  for (const statement of statements.slice(first)) {
    if (statement.type === "FunctionDeclaration") return false;
    if (statement.type === "ClassDeclaration") names.add(statement.id!.name);
    if (statement.type !== "VariableDeclaration") continue;
    for (const { name } of statement.declarations.flatMap(({ id }) => boundIdentifiers(id))) names.add(name);
  }
  let isUsedEarlier = false;
  for (const statement of statements.slice(0, first))
    walk(statement, (node) => void (isUsedEarlier ||= node.type === "Identifier" && names.has(node.name)));
  return !isUsedEarlier;
}

function wordAssignedIn(statement: Node): string | undefined {
  const value = assignmentIn(statement)?.right;
  return value?.type === "Literal" && typeof value.value === "string" ? value.value : undefined;
}

/** `startOfHold`, for a word that is tested and then set, as in `if (status === "busy") return; status = "busy"`. */
function startOfStatus(block: Oxc.BlockStatement, reset: Node, key: string, index: NameIndex): number | undefined {
  const raise = block.body.find(
    (step) => wordAssignedIn(step) !== undefined && keyOf(assignmentIn(step)!.left) === key,
  );
  if (!raise || raise === reset || !followsTest(raise, key, index)) return undefined;
  const words: unknown[] = [wordAssignedIn(raise), wordAssignedIn(reset)];
  const comparesWithWord = (use: Node): boolean => {
    const test = index.parentOf(use);
    const isEarlier = use.start < raise.start && index.functionAround(use) === index.functionAround(raise);
    return (
      isEarlier &&
      test?.type === "BinaryExpression" &&
      test.right.type === "Literal" &&
      words.includes(test.right.value)
    );
  };
  return index.usesOf(key).some(comparesWithWord) ? block.body.indexOf(raise) + 1 : undefined;
}

/** For a block in an async function. */
export function markBusyFlag(block: Oxc.BlockStatement, index: () => NameIndex, rewriting: Rewriting): void {
  const { body } = block;
  for (const reset of body.filter((step) => lowers(step) || wordAssignedIn(step) !== undefined)) {
    const { left, right } = assignmentIn(reset)!;
    const place = textOfPlace(left, rewriting);
    const isStatus = !lowers(reset);
    const first = place && (isStatus ? startOfStatus : startOfHold)(block, reset, keyOf(left) ?? "", index());
    if (typeof first !== "number" || !canBeEnclosed(body, first)) continue;
    if (!body.slice(first, body.indexOf(reset)).some((statement) => suspension(statement))) continue;
    // The word at the end may be one such as "done".
    if (isStatus) rewriting.edits.prependRight(body[first - 1]!.start, `;const ${EARLIER}=${place};`);
    const putBack = `if(${IS_HELD}&&${RUNTIME}.lines.isStop(${ERROR}))${place}=${isStatus ? EARLIER : textOfBlank(right)};`;
    rewriting.edits
      .prependRight(body[first]!.start, `;{let ${IS_HELD}=true;try{`)
      .prependRight(reset.start, `;${IS_HELD}=false;`)
      .prependRight(block.end - 1, `}catch(${ERROR}){${putBack}throw ${ERROR}}}`);
    return;
  }
}
