import { isFunction, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { nameOfModule, RESULT } from "./aliases.ts";
import { ITEM, keyOfMember } from "./bindings.ts";
import { keyOf, namesOf } from "./callees.ts";

// Reads one assignment or call that may change a setting, for `touches.ts`.

/** For a function that sounds like one, the result or a callback is seldom what the call is for. */
export const SOUNDS_LIKE_SETTING = /^(set(?![a-z])|seed|config|init(iali[sz]e)?$|use$|extend$|register|locale$)/;

/** Such a function is called for the error that it may throw, or to go through data. */
const SOUNDS_LIKE_CHECK = /^(assert|check|expect|parse|validate|forEach)/;

/** A statement as it is written. */
export interface Deed {
  /** How a warning shows it. */
  statement: string;
  isAssignment: boolean;
  /** The variable that is its first argument, which is more likely what it changes. */
  subject: string | undefined;
  /** Whether more arguments follow that one. */
  hasOthers: boolean;
  /** What is called or assigned to. */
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
  return { target, path, statement, lastName, args: [], isAssignment: true, subject: undefined, hasOthers: false };
}

function callOf(target: Node, args: Node[]): Deed {
  const subject = args[0]?.type === "Identifier" ? args[0].name : undefined;
  const described = { statement: `${textOf(target)}(...)`, lastName: lastNameOf(target) };
  return { ...described, target, path: target, args, isAssignment: false, subject, hasOthers: args.length > 1 };
}

function isListOfNumbers(node: Node | undefined): boolean {
  const isNumber = (item: Node | null): boolean => item?.type === "Literal" && typeof item.value === "number";
  return node?.type === "ArrayExpression" && node.elements.every(isNumber);
}

export function deedOf(node: Node): Deed | undefined {
  if (node.type === "AssignmentExpression" && node.left.type === "MemberExpression")
    return assignmentInto(node.left, `${textOf(node.left)} = ...`, lastNameOf(node.left));
  if (node.type !== "CallExpression") return undefined;
  const [first, ...others] = node.arguments;
  const text = textOf(node.callee);
  if (text === "Object.assign") return first && assignmentInto(first, `Object.assign(${textOf(first)}, ...)`, ITEM);
  // As in `plugins.forEach(dayjs.extend)`.
  if (keyOf(node.callee) === ".forEach" && first?.type === "MemberExpression") return callOf(first, []);
  // As in `_.forEach(rows, (row) => ...)`. A plug-in that is a function comes alone, or after its name.
  const isNamed = first?.type === "Literal" && typeof first.value === "string";
  const goesThroughData = !isNamed && others.length > 0 && node.arguments.some(isFunction);
  const isCheck = text.split(".").some((name) => SOUNDS_LIKE_CHECK.test(name));
  const isPlainUse = goesThroughData || isListOfNumbers(first) || isCheck;
  const deed = callOf(node.callee, node.arguments);
  return isPlainUse && !SOUNDS_LIKE_SETTING.test(deed.lastName) ? undefined : deed;
}

export function withoutWaiting(expression: Node): Node {
  const node = withoutParentheses(expression);
  if (node.type === "ChainExpression") return withoutWaiting(node.expression);
  const isWrapped = node.type === "AwaitExpression" || (node.type === "UnaryExpression" && node.operator === "void");
  return isWrapped ? withoutWaiting(node.argument) : node;
}
