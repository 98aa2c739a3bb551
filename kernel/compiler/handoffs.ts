import type * as Oxc from "oxc-parser";
import { RUNTIME, type CallUse } from "../../scheduler/basics.ts";
import { isFunction, isRequireCall, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { isCombined, isHandling, isNewFunction, methodNameOf, namesOf, pathTo, rootOf } from "./callees.ts";
import { LOOP } from "./hot-loops.ts";
import { switchOf } from "./quiet-calls.ts";
import { wrap, type Rewriting } from "./rewriting.ts";
import { suspension } from "./suspension.ts";
import { Temporaries } from "./temporaries.ts";
import { passArguments } from "./worked-out-arguments.ts";

// Sends the calls that may give a function to a queue through the scheduler's `handoffs.ts`, which says why. All other
// calls are left as they are.

/** The language's own ways to take a function. They are the hottest, and none is a queue. */
const BUILT_IN_METHODS = new Set(
  `then catch finally call apply bind map filter forEach reduce reduceRight flatMap some every find findIndex findLast
  findLastIndex sort toSorted from fill push unshift concat includes indexOf slice splice at join replace replaceAll split
  startsWith endsWith charAt charCodeAt test get set`.split(/\s+/),
);
const ITERATES = /^(map|flatMap|filter|forEach|reduce|some|every|find)$/;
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
  if (parent.type === "MemberExpression") return isHandling(parent) ? "awaited" : undefined;
  if (parent.type === "CallExpression") return parent.callee === child ? undefined : "other";
  if (parent.type === "VariableDeclarator") return parent.id.type === "Identifier" ? "other" : undefined;
  if (parent.type === "AssignmentPattern") return parent.left.type === "Identifier" ? "other" : undefined;
  if (parent.type === "AssignmentExpression")
    return /^(\?\?|\|\|)?=$/.test(parent.operator) && !parent.left.type.endsWith("Pattern") ? "other" : undefined;
  return TAKES_A_PROMISE.test(parent.type) ? "other" : undefined;
}

/** Whether the call is the first thing in its statement, where a bracket would continue the line before. */
function beginsStatement(call: Node, parents: Node[]): boolean {
  return parents.some(({ type, start }) => type === "ExpressionStatement" && start === call.start);
}

/** Whether temporaries would have to last through an await, or cannot be given to a call that has one. */
function waitsAmong(call: Oxc.CallExpression, parents: Node[]): boolean {
  return call.arguments.slice(Temporaries.fitAround(call, parents) ? 1 : 0).some(suspension);
}

/** For `() => work(item)`. A function that is called for each of many items takes the item. */
function looksLikeJob(argument: Node): boolean {
  if (!isFunction(argument) || argument.params.length > 0 || !argument.body) return false;
  const last = argument.body.type === "BlockStatement" ? argument.body.body.at(-1) : undefined;
  const result = last?.type === "ReturnStatement" ? last.argument : argument.body;
  return result?.type === "CallExpression" && (!isBuiltIn(result.callee) || isHandling(result.callee));
}

/** As in `(item) => limit(() => work(item))`. */
function mayQueue(call: Oxc.CallExpression, parents: Node[]): boolean {
  const mayRepeat = parents.some((node) => isFunction(node) || LOOP.test(node.type));
  return mayRepeat && parents.at(-1)!.type !== "ExpressionStatement" && call.arguments.some(looksLikeJob);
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

/** The code around a callee, or around a method's object, that sends its call through the scheduler. */
interface Detour {
  subject: Node;
  opening: string;
  /** Without its bracket, since more may follow. */
  closing: string;
}

function detourOf(callee: Node, text: string, written: number, use: CallUse): Detour {
  const details = `${JSON.stringify(text)},${written},"${use}"`;
  return callee.type === "MemberExpression"
    ? { subject: callee.object, opening: `${RUNTIME}.handOverTo(`, closing: `,"${methodNameOf(callee)}",${details}` }
    : { subject: callee, opening: `${RUNTIME}.handOver(`, closing: `,${details}` };
}

function takeDetour(callee: Node, { subject, opening, closing }: Detour, rewriting: Rewriting): void {
  if (subject === callee) wrap(rewriting, callee, opening, `${closing})`);
  else rewriting.edits.update(subject.end, callee.end, `${closing})`).prependRight(callee.start, ` ${opening}`);
}

/** If none of `variables` holds a function, the call is the one as written. */
function offerDetour(
  call: Oxc.CallExpression,
  parents: Node[],
  { subject, opening, closing }: Detour,
  variables: string[],
  rewriting: Rewriting,
): void {
  const isAwaited = useOf(call, parents) === "awaited";
  const testOf = (name: string): string =>
    `typeof ${name}=="function"${isAwaited ? `||typeof ${name}=="object"&&${RUNTIME}.isListOfJobs(${name})` : ""}`;
  const holdsJob = variables.map(testOf).join("||");
  const quiet = isAwaited ? undefined : switchOf(call, rewriting);
  const test = quiet ? `!(${quiet.isOn})&&(${holdsJob}||${quiet.noteQuiet})` : holdsJob;
  const textOf = ({ start, end }: Node): string => rewriting.edits.slice(start, end);
  const callee = `${opening}${textOf(subject)}${closing}${quiet ? `,"${quiet.name}"` : ""})`;
  const copy = `${callee}(${call.arguments.map(textOf).join()})`;
  wrap(rewriting, call, `${beginsStatement(call, parents) ? "0," : ""}(${test}?${copy}:`, ")");
}

export function routeHandOver(
  call: Oxc.CallExpression,
  parents: Node[],
  functions: Set<string>,
  temporaries: Temporaries,
  rewriting: Rewriting,
): void {
  const { callee, arguments: args } = call;
  const key = methodNameOf(callee);
  // A call with one argument is left alone, since some packages look up the stack for the file that called them.
  const isToNewModule = args.length > 1 && isJustLoaded(callee);
  const isLoadedFunction = isToNewModule && callee.type === "CallExpression";
  const isMethod = callee.type === "MemberExpression" && key !== undefined && callee.object.type !== "Super";
  if (!isMethod && callee.type !== "Identifier" && !isLoadedFunction) return;
  const use = useOf(call, parents);
  // As in `await limit.map(items, (item) => work(item))`. The language's own methods take the function first.
  const isLookAlike = use === "awaited" && ITERATES.test(key ?? "") && args.findIndex(isNewFunction) > 0;
  if (!use || (isBuiltIn(callee) && !isLookAlike) || hasOptionalLink(call) || args.length > 30) return;

  const names = namesOf(callee);
  const isAwaited = use === "awaited";
  const spreadAt = args.findIndex(({ type }) => type === "SpreadElement");
  const placed = spreadAt < 0 ? args : args.slice(0, spreadAt);
  const written = placed.reduce((bits, arg, index) => bits | (Number(isNewFunction(arg)) << index), 0);
  const text = names?.join(".") ?? (isMethod ? `(intermediate value).${key}` : "require(...)");
  const detour = detourOf(callee, text, written, !isAwaited && mayQueue(call, parents) ? "queueing" : use);
  if (written !== 0) return takeDetour(callee, detour, rewriting);

  const isToOwnFunction = isMethod ? !isAwaited && functions.has(`.${key}`) : functions.has(text);
  const mayHoldJobs = (arg: Node): boolean => mayBeFunction(arg) || (isAwaited && mayBeListOfJobs(arg));
  const candidates = isToOwnFunction ? [] : args.filter(mayHoldJobs);
  if (candidates.length === 0) return;

  const variables = candidates.flatMap((arg) => (arg.type === "Identifier" ? rewriting.nameOf(arg) : []));
  const needsOnlyTest = names && variables.length === candidates.length && args.every(isSimple);
  if (needsOnlyTest) return offerDetour(call, parents, detour, variables, rewriting);

  const path = pathTo(callee, rewriting);
  // Beside a promise or a module's loading, the detour costs little.
  const isSlow = isAwaited || isToNewModule || waitsAmong(call, parents) || (!path && isCombined(parents));
  if (isSlow) return takeDetour(callee, detour, rewriting);

  const held = candidates.filter((arg) => placed.includes(arg));
  if (path && held.length > 0) passArguments(call, parents, { placed, candidates: held, path }, temporaries, rewriting);
}
