import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, isRequireCall, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { isNewFunction, namesOf, rootOf, textOfPlace, wayTo } from "./callees.ts";
import { LOOP } from "./hot-loops.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Sends the calls that may give a function to a queue through the scheduler's `handoffs.ts`, which says why. All other
// calls are left as they are, and cost nothing.

/** The language's own ways to take a function. They are the hottest, and none is a queue. */
const BUILT_IN_METHODS = new Set(
  `then catch finally call apply bind map filter forEach reduce reduceRight flatMap some every find findIndex findLast
  findLastIndex sort toSorted from fill push unshift concat includes indexOf slice splice at join replace replaceAll split
  startsWith endsWith charAt charCodeAt test get set`.split(/\s+/),
);
const BUILT_IN_ROOTS =
  /^(Math|JSON|Object|Array|Number|String|Boolean|BigInt|Promise|Reflect|Atomics|console|process|require|eval|queueMicrotask|set(Timeout|Interval|Immediate))$/;
/** Where a promise can stand. Elsewhere V8's error messages would also quote the rewritten call. */
const TAKES_A_PROMISE =
  /^(ExpressionStatement|ReturnStatement|(Await|Yield|Array|Sequence|Unary|Conditional|Logical|ArrowFunction)Expression|Property(Definition)?)$/;
/** An argument with none of these can be written twice, once in each branch of a choice. */
const NOT_SIMPLE =
  /^((Call|New|TaggedTemplate|Import|Await|Yield|Class|Function|ArrowFunction|Assignment|Update)Expression)$/;

/** The names of the program's own functions, and with a dot before them, of its methods. Its hot loops call these. */
export function declaredFunctions(program: Oxc.Program): Set<string> {
  const names = new Set<string>();
  walk(program, (node) => {
    if (node.type === "FunctionDeclaration" && node.id) names.add(node.id.name);
    else if (node.type === "VariableDeclarator" && node.id.type === "Identifier" && node.init && isFunction(node.init))
      names.add(node.id.name);
    else if (
      (node.type === "MethodDefinition" || node.type === "Property") &&
      node.key.type === "Identifier" &&
      isFunction(node.value)
    )
      names.add(`.${node.key.name}`);
  });
  return names;
}

export function isBuiltIn(callee: Node): boolean {
  const root = rootOf(callee);
  if (root.type === "Identifier" && BUILT_IN_ROOTS.test(root.name)) return true;
  return callee.type === "MemberExpression" && !callee.computed && BUILT_IN_METHODS.has(callee.property.name);
}

function mayBeFunction(argument: Node): boolean {
  if (argument.type === "CallExpression") return !isBuiltIn(argument.callee);
  return argument.type === "MemberExpression" || (argument.type === "Identifier" && argument.name !== "undefined");
}

function mayBeListOfJobs(argument: Node): boolean {
  if (argument.type === "ArrayExpression")
    return argument.elements.some((each) => each && (isFunction(each) || each.type === "SpreadElement"));
  const callee = argument.type === "CallExpression" ? argument.callee : undefined;
  return callee?.type === "MemberExpression" && !callee.computed && /^(map|flatMap|from)$/.test(callee.property.name);
}

function isSimple(root: Node): boolean {
  let isSo = true;
  walk(root, (node) => {
    isSo &&= !NOT_SIMPLE.test(node.type);
    return isSo;
  });
  return isSo;
}

/** Undefined if the code around the call cannot be taking it for a promise. */
export function useOf(call: Node, parents: Node[]): "awaited" | "other" | undefined {
  const at = parents.findLastIndex(({ type }) => type !== "ParenthesizedExpression");
  const parent = parents[at]!;
  const child = parents[at + 1] ?? call;
  if (parent.type === "AwaitExpression") return "awaited";
  if (parent.type === "MemberExpression") {
    const isHandled = !parent.computed && /^(then|catch|finally)$/.test(parent.property.name);
    return isHandled ? "awaited" : undefined;
  }
  if (parent.type === "CallExpression") return parent.callee === child ? undefined : "other";
  if (parent.type === "VariableDeclarator") return parent.id.type === "Identifier" ? "other" : undefined;
  if (parent.type === "AssignmentExpression")
    return /^(\?\?|\|\|)?=$/.test(parent.operator) && !parent.left.type.endsWith("Pattern") ? "other" : undefined;
  return TAKES_A_PROMISE.test(parent.type) ? "other" : undefined;
}

/** Whether the call is the first thing in its statement, where a bracket would continue the line before. */
function beginsStatement(call: Node, parents: Node[]): boolean {
  return parents.some(({ type, start }) => type === "ExpressionStatement" && start === call.start);
}

/** As in `sum = sum.plus(next())`, which is arithmetic far more often than a queue, and must not be slowed. */
function isAssignedInLoop(parents: Node[]): boolean {
  const around = parents.findLast((node) => isFunction(node) || LOOP.test(node.type));
  return /^(AssignmentExpression|VariableDeclarator)$/.test(parents.at(-1)!.type) && LOOP.test(around?.type ?? "");
}

function hasOptionalLink(node: Node): boolean {
  if (node.type === "MemberExpression") return node.optional || hasOptionalLink(node.object);
  return node.type === "CallExpression" && (node.optional || hasOptionalLink(node.callee));
}

/** As in `require("fastq")` or `(await import("async")).queue`. It has no name to be found by, but is never hot. */
function isJustLoaded(callee: Node): boolean {
  const root = withoutParentheses(rootOf(callee));
  if (root.type === "AwaitExpression") return root.argument.type === "ImportExpression";
  return isRequireCall(root);
}

/** For a call that stays as it is. `candidates` are the arguments that may be functions. */
function passArguments(call: Oxc.CallExpression, parents: Node[], candidates: Node[], rewriting: Rewriting): void {
  const args = call.arguments;
  const [first, second] = args as [Node, Node];
  const way = `${call.start},${wayTo(call.callee, rewriting)}`;
  // A queue for items is kept, and made from a worker, perhaps with its `this` before it and a limit after it.
  const isKept = parents.at(-1)!.type !== "ExpressionStatement";
  const mayMakeQueue = isKept && args.length <= 3 && args.every(({ type }) => type !== "SpreadElement");
  const mayHaveThis = mayMakeQueue && args.length === 3 && namesOf(first)?.length === 1 && candidates.includes(second);
  if (candidates[0] !== first && !mayHaveThis) return;

  if (candidates[0] === first) wrap(rewriting, first, `${RUNTIME}.passFirst(`, `,${way})`);
  if (mayHaveThis) wrap(rewriting, second, `${RUNTIME}.passSecond(`, `,${way},${textOfPlace(first, rewriting)})`);
  const rest = mayMakeQueue ? args.slice(mayHaveThis ? 2 : 1) : [];
  for (const arg of rest) wrap(rewriting, arg, `${RUNTIME}.passNext(`, `,${call.start})`);
  wrap(rewriting, call, `${RUNTIME}.passed(`, `,${call.start},${args.length})`);
}

export function routeHandOver(
  call: Oxc.CallExpression,
  parents: Node[],
  functions: Set<string>,
  rewriting: Rewriting,
): void {
  const { callee, arguments: args } = call;
  const isMethod = callee.type === "MemberExpression" && !callee.computed && callee.property.type === "Identifier";
  const key = isMethod ? (callee.property as Oxc.IdentifierName).name : undefined;
  // A call with one argument is left alone, since some packages look up the stack for the file that called them.
  const isToNewModule = args.length > 1 && isJustLoaded(callee);
  const isLoadedFunction = isToNewModule && callee.type === "CallExpression";
  if (isMethod ? callee.object.type === "Super" : callee.type !== "Identifier" && !isLoadedFunction) return;
  const names = namesOf(callee);
  const use = useOf(call, parents);
  if (!use || isBuiltIn(callee) || hasOptionalLink(call) || args.length > 30) return;

  const { edits, nameOf } = rewriting;
  const isAwaited = use === "awaited";
  const spreadAt = args.findIndex(({ type }) => type === "SpreadElement");
  const placed = spreadAt < 0 ? args : args.slice(0, spreadAt);
  const written = placed.reduce((bits, arg, index) => bits | (Number(isNewFunction(arg)) << index), 0);
  const text = names?.join(".") ?? (isMethod ? `(intermediate value).${key}` : "require(...)");
  const details = `${JSON.stringify(text)},${written},${isAwaited})`;
  const [opening, closing] = isMethod
    ? [`${RUNTIME}.handOverTo(`, `,"${key}",${details}`]
    : [`${RUNTIME}.handOver(`, `,${details}`];

  const isToOwnFunction = isMethod ? !isAwaited && functions.has(`.${key}`) : functions.has(text);
  const mayHoldJobs = (arg: Node): boolean => mayBeFunction(arg) || (isAwaited && mayBeListOfJobs(arg));
  const candidates = isToOwnFunction ? [] : args.filter(mayHoldJobs);
  const variables = candidates.filter((arg) => arg.type === "Identifier");
  const needsOnlyTest = names && variables.length === candidates.length && args.every(isSimple);

  // Beside an await, a module's loading or a function that is made for it, the detour costs little.
  if (written !== 0 || ((isAwaited || isToNewModule) && candidates.length > 0 && !needsOnlyTest)) {
    if (isMethod) edits.update(callee.object.end, callee.end, closing).prependRight(callee.start, ` ${opening}`);
    else wrap(rewriting, callee, opening, closing);
    return;
  }
  if (candidates.length === 0 || !names) return;

  if (!needsOnlyTest) {
    if (!isAssignedInLoop(parents)) passArguments(call, parents, candidates, rewriting);
    return;
  }

  // If no variable holds a function, the call is the one as written.
  const testOf = (name: string): string =>
    `typeof ${name}=="function"${isAwaited ? `||typeof ${name}=="object"&&${RUNTIME}.isListOfJobs(${name})` : ""}`;
  const test = variables.map((variable) => testOf(nameOf(variable))).join("||");
  const subject = isMethod ? callee.object : callee;
  const copy = `${opening}${edits.slice(subject.start, subject.end)}${closing}(${args.map((arg) => edits.slice(arg.start, arg.end)).join()})`;
  wrap(rewriting, call, `${beginsStatement(call, parents) ? "0," : ""}(${test}?${copy}:`, ")");
}
