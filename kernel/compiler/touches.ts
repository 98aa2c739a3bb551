import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, namesOf } from "./callees.ts";

/** A statement that may change a setting of a package: it assigns into a variable, or calls it and drops the result. */
export interface Touch {
  /** What is assigned to or called, as `["dayjs", "extend"]`. */
  names: string[];
  /** Where the first of them stands. */
  start: number;
  isAssignment: boolean;
  /** The variable that is its first argument, which is more likely what it changes. */
  subject: string | undefined;
  /** Whether more arguments follow that one. */
  hasOthers: boolean;
  /** Whether its value is the cell's result. */
  isShown: boolean;
  /** Whether it stands in a function. */
  isDeferred: boolean;
}

/** For a function that sounds like one, the result or a callback is seldom what the call is for. */
export const SOUNDS_LIKE_SETTING = /^(set(?![a-z])|seed|config|init(iali[sz]e)?$|use$|extend$|register|locale$)/;

/** A method of an object that a package has made, such as a store or an index, may change it whatever it is given. */
export const SOUNDS_LIKE_CHANGE =
  /^(add|change|clear|delete|dispatch|insert|load|on|push|put|register|remove|replace|reset|set|update|use)(?![a-z])/;

/** These are settings even if their result is kept. Others, such as `setHours`, often make a new value. */
const IS_SETTING =
  /^(init(iali[sz]e)?|seed|config(ure)?|use|locale|(register|set(Default|Global|Options|Config|Locale))\w*)$/;

/** As `Decimal.set`. An instance's `set` often makes a new value. */
const SETS_CLASS = /^[A-Z][a-z]\w*\.set$/;

/** Such a function is called for the error that it may throw, or to go through data. */
const SOUNDS_LIKE_CHECK = /^(assert|check|expect|parse|validate|forEach)/;

/** Stands among the names of a touch for the result of a call, as in `client().defaults.timeout`. */
export const RESULT = "()";

type Deed = Omit<Touch, "isShown" | "isDeferred">;

/** Also through a call with no arguments, as of a function that hands out the one client. */
function pathOf(node: Node): string[] | undefined {
  if (node.type !== "MemberExpression" || node.computed || namesOf(node)) return namesOf(node);
  const { object } = node;
  const isBareCall = object.type === "CallExpression" && object.arguments.length === 0;
  const start = isBareCall ? namesOf(object.callee)?.concat(RESULT) : pathOf(object);
  return start?.concat(node.property.name);
}

function assignmentInto(target: Node | undefined): Deed | undefined {
  while (target?.type === "MemberExpression" && !pathOf(target)) target = target.object;
  const names = target && pathOf(target);
  return names && { names, start: target!.start, isAssignment: true, subject: undefined, hasOthers: false };
}

function isListOfNumbers(node: Node | undefined): boolean {
  const isNumber = (item: Node | null): boolean => item?.type === "Literal" && typeof item.value === "number";
  return node?.type === "ArrayExpression" && node.elements.every(isNumber);
}

function deedOf(node: Node): Deed | undefined {
  if (node.type === "AssignmentExpression")
    return node.left.type === "MemberExpression" ? assignmentInto(node.left) : undefined;
  if (node.type !== "CallExpression") return undefined;
  const [first, ...others] = node.arguments;
  const names = pathOf(node.callee);
  if (names?.join() === "Object,assign") return assignmentInto(first);
  // As in `plugins.forEach(dayjs.extend)`.
  const applied = keyOf(node.callee) === ".forEach" && first?.type === "MemberExpression" ? pathOf(first) : undefined;
  if (applied)
    return { names: applied, start: first!.start, isAssignment: false, subject: undefined, hasOthers: false };
  if (!names) return undefined;
  // As in `_.forEach(rows, (row) => ...)`. A plug-in that is a function comes alone, or after its name.
  const isNamed = first?.type === "Literal" && typeof first.value === "string";
  const goesThroughData = !isNamed && others.length > 0 && node.arguments.some(isFunction);
  const isPlainUse = goesThroughData || isListOfNumbers(first) || names.some((name) => SOUNDS_LIKE_CHECK.test(name));
  if (isPlainUse && !SOUNDS_LIKE_SETTING.test(names.at(-1)!)) return undefined;
  const subject = first?.type === "Identifier" ? first.name : undefined;
  return { names, start: node.start, isAssignment: false, subject, hasOthers: others.length > 0 };
}

function withoutWaiting(expression: Node): Node {
  const node = withoutParentheses(expression);
  const isWrapped = node.type === "AwaitExpression" || (node.type === "UnaryExpression" && node.operator === "void");
  return isWrapped ? withoutWaiting(node.argument) : node;
}

/** The function that a call runs at once, and for its effects: one that is called in place, or given to `forEach`. */
function functionRunBy(node: Node): Node | undefined {
  if (node.type !== "CallExpression") return undefined;
  const callee = withoutParentheses(node.callee);
  const isForEach = callee.type === "MemberExpression" && namesOf(callee.property)?.[0] === "forEach";
  const candidate = isForEach ? node.arguments.at(-1) : callee;
  return candidate && isFunction(candidate) ? candidate : undefined;
}

class Search {
  readonly touches: Touch[] = [];
  readonly #shown: Node | undefined;
  /** The functions that have been searched as part of the statement that runs them. */
  readonly #done = new Set<Node>();

  constructor(shown?: Node) {
    this.#shown = shown;
  }

  inStatement(root: Node, isDeferred: boolean): void {
    walk(root, (node) => {
      if (node.type === "ExpressionStatement") this.#inDropped(node.expression, isDeferred, node === this.#shown);
      if (node.type === "VariableDeclarator" && node.init) this.#inKept(node.init, isDeferred);
      if (node.type === "MemberExpression") this.#inKept(node.object, isDeferred);
      if (node.type === "CallExpression") for (const each of node.arguments) this.#inKept(each, isDeferred);
      if (this.#done.has(node)) return false;
      if (isDeferred || !isFunction(node)) return true;
      this.inStatement(node, true);
      return false;
    });
  }

  /** For one that is called, and whose result is dropped. */
  inFunction(fn: Node): void {
    if (!isFunction(fn) || !fn.body) return;
    const last = fn.body.type === "BlockStatement" ? fn.body.body.at(-1) : undefined;
    const result = last?.type === "ReturnStatement" ? last.argument : fn.body;
    const deed = result ? deedOf(withoutWaiting(result)) : undefined;
    // Most functions are written for their result, even if this call has no use for it.
    if (deed?.isAssignment || SOUNDS_LIKE_SETTING.test(deed?.names.at(-1) ?? ""))
      this.touches.push({ ...deed!, isShown: false, isDeferred: false });
    this.inStatement(fn.body, false);
  }

  #inKept(expression: Node, isDeferred: boolean): void {
    const node = withoutWaiting(expression);
    // With no arguments it reads the setting.
    const deed = node.type === "CallExpression" && node.arguments.length > 0 ? deedOf(node) : undefined;
    if (!deed || deed.names.length === 1) return;
    const setsClass = !deed.hasOthers && SETS_CLASS.test(deed.names.join("."));
    if (setsClass || IS_SETTING.test(deed.names.at(-1)!)) this.touches.push({ ...deed, isShown: false, isDeferred });
  }

  #inDropped(expression: Node, isDeferred: boolean, isShown: boolean): void {
    const node = withoutWaiting(expression);
    const deed = deedOf(node);
    if (deed) this.touches.push({ ...deed, isShown, isDeferred });
    const fn = functionRunBy(node);
    if (!fn || !isFunction(fn) || !fn.body) return;
    this.#inDropped(fn.body, isDeferred, false);
    this.inStatement(fn.body, isDeferred);
    this.#done.add(fn);
  }
}

/** `shown` is the statement whose value is the cell's result. */
export function findTouches(statements: Node[], shown?: Node): Touch[] {
  const search = new Search(shown);
  for (const statement of statements) search.inStatement(statement, false);
  return search.touches;
}

/** Those that calling the function or the method runs, if its result is dropped. */
export function findTouchesOfCall(fn: Node): Touch[] {
  const search = new Search();
  search.inFunction(fn.type === "Property" ? fn.value : fn);
  return search.touches.filter(({ isDeferred }) => !isDeferred);
}
