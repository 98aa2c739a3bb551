import { join } from "node:path";
import { pathToFileURL } from "node:url";
import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { forEachChild, isFunction, walk, withoutParentheses, type Node } from "../../syntax/index.ts";

// Frozen: what the compiler of format 1 wrote inside the functions of a cell.

export const SUFFIX = "$notebook";
const OUTSIDE = 'typeof __ank=="undefined"';
const NO_GUARD = "{enter:v=>v,leave:v=>v,tail:v=>v,each:v=>v}";
const IMPORT = `(${OUTSIDE}?(s,o)=>import(s,o):__ank.import)`;
const BEFORE_BODY = ' if(typeof __ank!="undefined"&&__ank.listen());else ';
const NEVER_A_PROMISE = /^(Literal|TemplateLiteral|(Binary|Unary|Update|Array|Await)Expression)$/;
const LOOP = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;

export interface Cell {
  code: string;
  folder: string;
  /** The identifiers that got the suffix. */
  renamed: Set<Node>;
}

/** The text of `root` from `start` on. */
export function rewrite(root: Node, start: number, cell: Cell): string {
  const edits = new MagicString(cell.code);
  rename(root, edits, cell);
  guardAwaits(root, edits, cell);
  markLoops(root, edits, undefined, new Set());
  return edits.slice(start, root.end);
}

function rename(root: Node, edits: MagicString, { renamed }: Cell): void {
  const shorthands = new Set<number>();
  walk(root, (node) => {
    if (node.type === "Property" && node.shorthand) shorthands.add(node.start);
    if (node.type !== "Identifier" || !renamed.has(node)) return;
    edits.update(node.start, node.end, `${shorthands.has(node.start) ? `${node.name}:` : ""}${node.name}${SUFFIX}`);
  });
}

function guardAwaits(root: Node, edits: MagicString, { renamed, folder }: Cell): void {
  const nameOf = (node: Node & { name: string }): string => node.name + (renamed.has(node) ? SUFFIX : "");
  const wrap = (node: Node, before: string, after: string): void => {
    edits.prependRight(node.start, before).appendLeft(node.end, after);
  };

  const visit = (node: Node, around: Pick<Oxc.Function, "async" | "generator"> | undefined): void => {
    const inner = isFunction(node) ? node : node.type === "StaticBlock" ? { async: false, generator: false } : around;
    forEachChild(node, (child) => visit(child, inner));
    if (node.type === "AwaitExpression") guardAwait(node);
    else if (node.type === "ForOfStatement" && node.await) wrap(node.right, "__ank_guard.each(", ")");
    else if (node.type === "ReturnStatement" && around?.async && !around.generator) guardReturn(node.argument);
    else if (node.type === "TryStatement" && around?.async) markCleanUp(node);
    else if (node.type === "ImportExpression") edits.update(node.start, node.start + "import".length, IMPORT);
    else if (node.type === "MetaProperty" && node.meta.name === "import") edits.update(node.start, node.end, meta());
    else if (isFunction(node) && node.async && node.body) guardFunction(node.generator, node.body);
  };

  const meta = (): string => {
    const filename = join(folder, "[notebook]");
    return `(${JSON.stringify({ url: pathToFileURL(filename).href, filename, dirname: folder })})`;
  };

  const guardAwait = (node: Oxc.AwaitExpression): void => {
    const call = withoutParentheses(node.argument);
    if (call.type !== "CallExpression") wrap(node.argument, "__ank_guard.enter(", ")");
    else if (!isPromiseResolve(call)) wrap(node.argument, "__ank_guard.enter(", `${calleeArguments(call.callee)})`);
    else if (call.arguments[0]) wrap(call.arguments[0], "__ank_guard.enter(", ")");
    else wrap(call, "(__ank_guard.enter(),", ")");
    wrap(node, "__ank_guard.leave(", ")");
  };

  const isPromiseResolve = ({ callee, arguments: args }: Oxc.CallExpression): boolean => {
    if (callee.type !== "MemberExpression" || callee.computed || callee.property.name !== "resolve") return false;
    const isPromise = callee.object.type === "Identifier" && nameOf(callee.object) === "Promise";
    return isPromise && args.length <= 1 && args[0]?.type !== "SpreadElement";
  };

  const calleeArguments = (callee: Node): string => {
    if (callee.type === "Identifier") return `,${nameOf(callee)}`;
    if (callee.type !== "MemberExpression" || callee.computed || callee.property.type !== "Identifier") return "";
    const { object, property } = callee;
    const holder = object.type === "Identifier" ? nameOf(object) : object.type === "ThisExpression" && "this";
    return holder ? `,${holder},"${property.name}"` : "";
  };

  const markCleanUp = ({ handler, finalizer }: Oxc.TryStatement): void => {
    for (const block of [handler?.body, finalizer])
      if (block) edits.appendLeft(block.start + 1, "__ank_guard.cleanUp?.();");
  };

  const guardReturn = (value: Node | null): void => {
    if (value && !NEVER_A_PROMISE.test(withoutParentheses(value).type)) wrap(value, "__ank_guard.tail((", "))");
  };

  const guardFunction = (isGenerator: boolean, body: Node): void => {
    const guard = `const __ank_guard=${OUTSIDE}?${NO_GUARD}:__ank.guard(0${isGenerator ? ",true" : ""});`;
    if (body.type === "BlockStatement") {
      const directive = body.body.findLast((statement) => "directive" in statement && statement.directive);
      edits.appendLeft(directive?.end ?? body.start + 1, guard);
    } else {
      guardReturn(body);
      wrap(body, `{${guard}return(`, ")}");
    }
  };

  visit(root, undefined);
}

function markLoops(node: Node, edits: MagicString, body: Node | undefined, marked: Set<Node>): void {
  if (body && !marked.has(body) && mayBeSlowBuiltIn(node)) {
    marked.add(body);
    edits.appendLeft(body.start, BEFORE_BODY);
  }
  const inner = LOOP.test(node.type) ? (node as { body: Node }).body : isFunction(node) ? undefined : body;
  forEachChild(node, (child) => markLoops(child, edits, inner, marked));
}

function mayBeSlowBuiltIn(node: Node): boolean {
  if (node.type !== "CallExpression") return node.type === "NewExpression" || node.type === "SpreadElement";
  const { callee } = node;
  return callee.type === "MemberExpression" && !(callee.object.type === "Identifier" && callee.object.name === "Math");
}

/** A guard held its place in the cell, which keys left out. */
export function withoutPlaces(source: string): string {
  return source.replace(/(?<=__ank\.guard\()\d+/g, "");
}
