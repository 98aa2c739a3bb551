import { isFunction, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { nameOfModule, RESULT } from "./aliases.ts";
import { ITEM, keyOfMember } from "./bindings.ts";
import { keyOf, namesOf } from "./callees.ts";

// Reads one assignment, call or loading of a module that may change a setting, for `touches.ts`.

/** For a function that sounds like one, the result or a callback is seldom what the call is for. */
export const SOUNDS_LIKE_SETTING = /^(set(?![a-z])|seed|config|init(iali[sz]e)?$|use$|extend$|register|locale$)/;

/** Such a function is called for the error that it may throw, or to go through data. */
const SOUNDS_LIKE_CHECK = /^(assert|check|expect|parse|validate|forEach)/;

const SOUNDS_LIKE_ASSIGNMENT = /^(assign(In)?|defaults|defineProp\w+|extend|merge|set)(Deep|With)?$/;
const SOUNDS_LIKE_EDIT = /^(fill|pull|reverse|shuffle|sort|unset)|InPlace$/;

/** A statement as it is written. */
export interface Deed {
  kind: "assignment" | "call" | "load";
  /** How a warning shows it. */
  statement: string;
  /**
   * Set if its first argument is a variable or a member, which may be what it changes: whether that comes alone or
   * before others, or else is "changed" by the sound of the function's name. A list of numbers is data too.
   */
  subject?: "only" | "first" | "changed" | undefined;
  /** What is called, loaded or assigned to. */
  target: Node;
  /** The part of it that can be named, if any can. */
  path: Node | undefined;
  lastName: string;
  args: Node[];
}

/** Also through a call with no arguments, as of a function that hands out the one client. */
export function pathOf(node: Node): string[] | undefined {
  if (node.type !== "MemberExpression" || node.computed || namesOf(node)) return namesOf(node);
  const { object } = node;
  const isBareCall = object.type === "CallExpression" && object.arguments.length === 0;
  const start = isBareCall ? namesOf(object.callee)?.concat(RESULT) : pathOf(object);
  return start?.concat(node.property.name);
}

export function startOf(node: Node): Node {
  if (node.type === "CallExpression") return startOf(node.callee);
  return node.type === "MemberExpression" ? startOf(node.object) : node;
}

/** In short, with no arguments and no computed keys. */
function textOf(expression: Node): string {
  const node = withoutWaiting(expression);
  if (node.type === "MemberExpression") return textOf(node.object) + (node.computed ? "[...]" : keyOf(node));
  const module = nameOfModule(node);
  if (module || node.type !== "CallExpression") return module ?? namesOf(node)?.[0] ?? "(...)";
  return `${textOf(node.callee)}(${node.arguments.length > 0 ? "..." : ""})`;
}

function lastNameOf(node: Node): string {
  return node.type === "MemberExpression" ? keyOfMember(node.property, node.computed) : (keyOf(node) ?? ITEM);
}

function assignmentInto(target: Node, statement: string, lastName: string): Deed {
  let path = target;
  while (path.type === "MemberExpression" && !pathOf(path)) path = path.object;
  return { kind: "assignment", target, path, statement, lastName, args: [] };
}

function isPlace(node: Node | undefined): node is Node {
  return node?.type === "Identifier" || node?.type === "MemberExpression";
}

/** As `_.merge(row, more)` or `Reflect.set(row, "km", 1)`, but not `map.set(key, 1)`. */
function assignsIntoFirst(name: string, args: Node[]): boolean {
  return SOUNDS_LIKE_ASSIGNMENT.test(name) && args.length > (name.startsWith("set") ? 2 : 1);
}

function subjectOf(name: string, args: Node[]): Deed["subject"] {
  if (isListOfNumbers(args[0]) && !SOUNDS_LIKE_SETTING.test(name)) return "changed";
  if (!isPlace(args[0])) return undefined;
  // The first argument of `extend` may as well be a plug-in.
  const isChanged = (assignsIntoFirst(name, args) && name !== "extend") || SOUNDS_LIKE_EDIT.test(name);
  return isChanged ? "changed" : args.length > 1 ? "first" : "only";
}

export function callOf(target: Node, args: Node[]): Deed {
  const lastName = lastNameOf(target);
  const statement = `${textOf(target)}(...)`;
  return { kind: "call", target, path: target, statement, lastName, args, subject: subjectOf(lastName, args) };
}

function isListOfNumbers(node: Node | undefined): boolean {
  const isNumber = (item: Node | null): boolean => item?.type === "Literal" && typeof item.value === "number";
  return node?.type === "ArrayExpression" && node.elements.every(isNumber);
}

/** Whether there is a reason to drop the result, other than a setting. */
export function isPlainUse({ args, statement, lastName }: Deed): boolean {
  const [first] = args;
  // As in `_.forEach(rows, (row) => ...)`. A plug-in that is a function comes alone, or after its name.
  const isNamed = first?.type === "Literal" && typeof first.value === "string";
  const goesThroughData = !isNamed && args.length > 1 && args.some(isFunction);
  const isCheck = statement.split(".").some((name) => SOUNDS_LIKE_CHECK.test(name));
  return (goesThroughData || isCheck) && !SOUNDS_LIKE_SETTING.test(lastName);
}

export function deedsOf(node: Node): Deed[] {
  if (node.type === "AssignmentExpression" && node.left.type === "MemberExpression")
    return [assignmentInto(node.left, `${textOf(node.left)} = ...`, lastNameOf(node.left))];
  const module = nameOfModule(node);
  if (module) return [{ kind: "load", target: node, path: undefined, statement: module, lastName: module, args: [] }];
  if (node.type !== "CallExpression" && node.type !== "NewExpression") return [];
  const call = callOf(node.callee, node.arguments);
  const [first] = node.arguments;
  if (!first || !assignsIntoFirst(call.lastName, call.args)) return [call];
  return [call, assignmentInto(first, `${textOf(node.callee)}(${textOf(first)}, ...)`, ITEM)];
}

export function withoutWaiting(expression: Node): Node {
  const node = withoutParentheses(expression);
  if (node.type === "ChainExpression") return withoutWaiting(node.expression);
  const isWrapped = node.type === "AwaitExpression" || (node.type === "UnaryExpression" && node.operator === "void");
  return isWrapped ? withoutWaiting(node.argument) : node;
}
