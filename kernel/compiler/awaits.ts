import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, RUNTIME, siteOf } from "../../scheduler/basics.ts";
import { forEachChild, isFunction, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { GUARD } from "./names.ts";

// Every rewrite falls back to plain behaviour where the runtime is missing, so that `fn.toString()` is still a
// function that works anywhere.

const OUTSIDE = `typeof ${RUNTIME}=="undefined"`;
const NO_GUARD = "{enter:v=>v,leave:v=>v,tail:v=>v,each:v=>v}";
const IMPORT = `(${OUTSIDE}?(s,o)=>import(s,o):${RUNTIME}.import)`;
const NEVER_A_PROMISE = /^(Literal|TemplateLiteral|(Binary|Unary|Update|Array|Await)Expression)$/;

function declareGuard(site: number, isGenerator: boolean): string {
  return `const ${GUARD}=${OUTSIDE}?${NO_GUARD}:${GUARDED_MARK}${site}${isGenerator ? ",true" : ""});`;
}

export interface AwaitRewriting {
  edits: MagicString;
  /** The name by which compiled code knows an identifier. */
  nameOf(this: void, identifier: Oxc.IdentifierReference): string;
  importMeta: string;
}

/** Makes every await in the program cancellable, and has `import()` start from the notebook's folder. */
export function guardAwaits(program: Oxc.Program, rewriting: AwaitRewriting): void {
  const { edits } = rewriting;
  const wrap = (node: Node, before: string, after: string): void => {
    edits.prependRight(node.start, before).appendLeft(node.end, after);
  };

  const callArguments = new Set<Node>();

  // Children first, so that the text added around a node goes outside what was added within it.
  const visit = (node: Node, around: Pick<Oxc.Function, "async" | "generator"> | undefined): void => {
    const inner = isFunction(node) ? node : node.type === "StaticBlock" ? { async: false, generator: false } : around;
    if (node.type === "CallExpression") for (const argument of node.arguments) callArguments.add(argument);
    forEachChild(node, (child) => visit(child, inner));
    if (node.type === "AwaitExpression") guardAwait(node);
    else if (node.type === "ForOfStatement" && node.await) wrap(node.right, `${GUARD}.each(`, ")");
    else if (node.type === "ReturnStatement" && around?.async && !around.generator) guardReturn(node.argument);
    else if (node.type === "TryStatement" && (around?.async ?? true)) markCleanUp(node);
    else if (node.type === "ImportExpression") edits.update(node.start, node.start + "import".length, IMPORT);
    else if (node.type === "MetaProperty" && node.meta.name === "import")
      edits.update(node.start, node.end, rewriting.importMeta);
    else if (isFunction(node) && node.async && node.body) guardFunction(node, node.body);
  };

  const guardAwait = (node: Oxc.AwaitExpression): void => {
    const call = withoutParentheses(node.argument);
    const callee = call.type === "CallExpression" ? call.callee : undefined;
    const resolved =
      call.type === "CallExpression" && isPromiseResolve(call, rewriting) ? call.arguments[0] : undefined;
    // `await Promise.resolve(x)` waits for no more than `x`. Guarding that keeps the order of promise jobs.
    if (resolved) wrap(resolved, `${GUARD}.enter(`, ")");
    else if (call.type === "CallExpression" && isPromiseResolve(call, rewriting)) wrap(call, `(${GUARD}.enter(),`, ")");
    else wrap(node.argument, `${GUARD}.enter(`, `${calleeArguments(callee, rewriting)})`);
    wrap(node, `${GUARD}.leave(`, ")");
  };

  const markCleanUp = ({ handler, finalizer }: Oxc.TryStatement): void => {
    for (const block of [handler?.body, finalizer])
      if (block) edits.appendLeft(block.start + 1, `${GUARD}.cleanUp?.();`);
  };

  const guardReturn = (value: Node | null): void => {
    if (value && !NEVER_A_PROMISE.test(withoutParentheses(value).type)) wrap(value, `${GUARD}.tail((`, "))");
  };

  const guardFunction = (node: Oxc.Function | Oxc.ArrowFunctionExpression, body: Node): void => {
    const guard = declareGuard(siteOf(node.start, callArguments.has(node)), node.generator);
    if (body.type === "BlockStatement") {
      edits.appendLeft(endOfDirectives(body.body) ?? body.start + 1, guard);
    } else {
      guardReturn(body);
      wrap(body, `{${guard}return(`, ")}");
    }
  };

  visit(program, undefined);
}

/** Names what was called, where naming it a second time has no effect. */
function calleeArguments(callee: Node | undefined, { nameOf }: AwaitRewriting): string {
  if (callee?.type === "Identifier") return `,${nameOf(callee as Oxc.IdentifierReference)}`;
  if (callee?.type !== "MemberExpression" || callee.computed || callee.property.type !== "Identifier") return "";
  const { object, property } = callee;
  const holder = object.type === "Identifier" ? nameOf(object) : object.type === "ThisExpression" ? "this" : undefined;
  return holder ? `,${holder},"${property.name}"` : "";
}

function isPromiseResolve({ callee, arguments: args }: Oxc.CallExpression, { nameOf }: AwaitRewriting): boolean {
  if (callee.type !== "MemberExpression" || callee.computed || callee.property.name !== "resolve") return false;
  const isPromise = callee.object.type === "Identifier" && nameOf(callee.object) === "Promise";
  return isPromise && args.length <= 1 && args[0]?.type !== "SpreadElement";
}

function endOfDirectives(statements: Node[]): number | undefined {
  return statements.findLast((statement) => "directive" in statement && statement.directive)?.end;
}
