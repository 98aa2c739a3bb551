import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf } from "./callees.ts";
import { findGivingBack, findGuardedByFlag, type Taking } from "./giving-back.ts";
import { findLooseEnd, markLooseEnd, type LooseEnd } from "./loose-ends.ts";
import { GUARD } from "./names.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// Finds the awaits whose value a `finally` block gives back, such as a lock or a pooled connection. If a Stop ends such
// an await, the value still comes later, and nothing would give it back. So the await gets a copy of the clean-up.

const VALUE = `${RUNTIME}_value`;
/** How many statements before a `try` are looked at. */
const MOST_BEFORE = 8;

export class Grant {
  readonly #wait: Oxc.AwaitExpression;
  readonly #target: Node | undefined;
  readonly #cleanUp: Node[] | "dispose";
  readonly #unset: string[];
  /** Set if the clean-up is no `finally` block, and so would not run for a Stop after the await either. */
  looseEnd: LooseEnd | undefined;

  /** `unset` are the variables whose declarations have not run when the clean-up does. */
  constructor({ wait, target }: Taking, cleanUp: Node[] | "dispose", unset: string[] = []) {
    this.#wait = wait;
    this.#target = target;
    this.#cleanUp = cleanUp;
    this.#unset = unset;
  }

  begin(rewriting: Rewriting): void {
    wrap(rewriting, this.#wait.argument, "", ")");
  }

  finish(rewriting: Rewriting): void {
    const { edits, nameOf } = rewriting;
    const target = this.#target;
    const text = (node: Node): string => edits.slice(node.start, node.end);
    const binding = target ? `var ${target.type === "Identifier" ? nameOf(target) : text(target)}=${VALUE};` : "";
    const body =
      this.#cleanUp === "dispose"
        ? `await(${VALUE}?.[Symbol.asyncDispose]??${VALUE}?.[Symbol.dispose])?.call(${VALUE})`
        : this.#cleanUp.map(text).join(";");
    const unset = this.#unset.length > 0 ? `var ${this.#unset.join()};` : "";
    const release = `async(${VALUE})=>{const ${GUARD}=${GUARDED_MARK}0);${unset}${binding}{${body}\n}}`;
    edits.appendLeft(this.#wait.start + "await".length, ` ${GUARD}.acquire(${release},`);
    if (!this.looseEnd) return;
    const tie = `async()=>{const ${GUARD}=${GUARDED_MARK}0);${body}\n}`;
    markLooseEnd(this.looseEnd, this.#wait, tie, rewriting);
  }
}

function awaitIn(statement: Node | undefined): Taking | undefined {
  let value: Node | null | undefined;
  let target: Node | undefined;
  if (statement?.type === "VariableDeclaration") {
    value = statement.declarations.at(-1)?.init;
    target = statement.declarations.at(-1)?.id;
  } else if (statement?.type === "ExpressionStatement") {
    value = withoutParentheses(statement.expression);
    if (value.type === "AssignmentExpression" && value.operator === "=" && value.left.type === "Identifier") {
      target = value.left;
      value = value.right;
    }
  }
  const wait = value && withoutParentheses(value);
  return wait?.type === "AwaitExpression" ? { wait, target } : undefined;
}

/** The statements that may be the last to run of this one. */
function endsOf(statement: Node | null | undefined): Node[] {
  if (statement?.type === "IfStatement") return [...endsOf(statement.consequent), ...endsOf(statement.alternate)];
  if (statement?.type === "BlockStatement") return endsOf(statement.body.at(-1));
  return statement ? [statement] : [];
}

function hasFinalizers(root: Node, levels: number): boolean {
  let has = false;
  walk(root, (node) => {
    if (node.type === "TryStatement" && node.finalizer)
      has ||= levels === 1 || hasFinalizers(node.finalizer, levels - 1);
    return !has;
  });
  return has;
}

function canBeCopied(root: Node): boolean {
  // A copy holds the copies made inside it, so each level doubles the code.
  let can = !hasFinalizers(root, 2);
  walk(root, (node) => {
    // In a function of its own these would mean something else, or nothing.
    can &&= !/^(Break|Continue)Statement$|^YieldExpression$/.test(node.type);
    return !isFunction(node);
  });
  return can;
}

/** Whether it calls the variable or a method of it, or does something only if it is set, as `if (item) give(item)`. */
function releases(statement: Node, name: string): boolean {
  const isIt = (node: Node): boolean => node.type === "Identifier" && node.name === name;
  let found = false;
  walk(statement, (node) => {
    if (node.type === "CallExpression")
      found ||= isIt(node.callee.type === "MemberExpression" ? node.callee.object : node.callee);
    else if (node.type === "IfStatement")
      found ||= isIt(node.test.type === "BinaryExpression" ? node.test.left : node.test);
    else if (node.type === "LogicalExpression") found ||= node.operator === "&&" && isIt(node.left);
  });
  return found;
}

/** Adds the grants among the statements of `node`, by their awaits. */
export function findGrants(node: Node, grants: Map<Node, Grant>): void {
  const add = (found: Taking | undefined, cleanUp: Node[], unset?: string[]): void => {
    if (found && cleanUp.length > 0 && cleanUp.every(canBeCopied))
      grants.set(found.wait, new Grant(found, cleanUp, unset));
  };

  const statements: Node[] =
    node.type === "SwitchCase"
      ? node.consequent
      : /^(Program|BlockStatement)$/.test(node.type)
        ? (node as Oxc.Program).body
        : [];

  // const release = await lock.acquire(); ...; release()
  statements.forEach((statement, index) => {
    const taking = awaitIn(statement);
    const looseEnd = taking && !grants.has(taking.wait) ? findLooseEnd(taking, node, index) : undefined;
    if (!taking || !looseEnd || !canBeCopied(looseEnd.last)) return;
    add(taking, [looseEnd.last]);
    grants.get(taking.wait)!.looseEnd = looseEnd;
  });

  // await lock.acquire(); try { ... } finally { lock.release() }
  statements.forEach((statement, index) => {
    if (statement.type !== "TryStatement" || !statement.finalizer) return;
    const before = statements.slice(Math.max(0, index - MOST_BEFORE), index);
    before.forEach((earlier, at) => {
      for (const taking of endsOf(earlier).flatMap((last) => awaitIn(last) ?? [])) {
        if (grants.has(taking.wait)) continue;
        const { statements: cleanUp, unset } = findGivingBack(taking, before.slice(at + 1), statement);
        add(taking, cleanUp, unset);
      }
    });
  });

  // try { client = await pool.connect(); ... } finally { client?.release() }
  // The block runs at the Stop as well, with no client yet, so only what it does with one is repeated.
  if (node.type === "TryStatement" && node.finalizer) {
    for (const [index, statement] of node.block.body.entries()) {
      const found = statement.type === "ExpressionStatement" ? awaitIn(statement) : undefined;
      const name = found?.target?.type === "Identifier" ? found.target.name : undefined;
      if (!found || grants.has(found.wait)) continue;
      const flagged = findGuardedByFlag(node.block.body[index + 1], node.finalizer);
      const named = name ? node.finalizer.body.filter((each) => releases(each, name)) : [];
      add(found, flagged.length > 0 ? flagged : named);
    }
  }

  // using lock = await mutex.acquire(), as TypeScript writes it
  if (
    node.type === "CallExpression" &&
    node.callee.type === "Identifier" &&
    node.callee.name === "__addDisposableResource"
  ) {
    const [, wait] = node.arguments;
    if (wait?.type === "AwaitExpression") grants.set(wait, new Grant({ wait, target: undefined }, "dispose"));
  }
}

/** The function that a call of `then` is given for a value, if it is written there. */
function handlerOf(call: Node | undefined): Oxc.Function | Oxc.ArrowFunctionExpression | undefined {
  const handler = call?.type === "CallExpression" && keyOf(call.callee) === ".then" ? call.arguments[0] : undefined;
  return handler && isFunction(handler) ? handler : undefined;
}

/** For a function that gives `work().finally(release)`: the `work()`. */
function workOf({ body }: Oxc.Function | Oxc.ArrowFunctionExpression): Node | undefined {
  const last = body?.type === "BlockStatement" ? body.body.at(-1) : undefined;
  const result = last?.type === "ReturnStatement" ? last.argument : body;
  const callee = result?.type === "CallExpression" ? result.callee : undefined;
  if (callee?.type !== "MemberExpression" || keyOf(callee) !== ".finally") return undefined;
  return callee.object.type === "Super" ? undefined : callee.object;
}

/**
 * For `lock.acquire().then((release) => { try { ... } finally { release() } })`, which is to throw inside its `try`,
 * and for the same with the method `finally`. False for any other call.
 */
export function markGrantHandler(call: Oxc.CallExpression, rewriting: Rewriting): boolean {
  const handler = handlerOf(call);
  if (!handler) return false;
  const statements: Node[] = handler.body?.type === "BlockStatement" ? handler.body.body : [];
  const statement = statements.find((each) => each.type === "TryStatement");
  if (statement?.finalizer) beginBody(statement.block as Oxc.FunctionBody, `${RUNTIME}.granted();`, rewriting);
  else if (!workOf(handler)) return false;
  wrap(rewriting, handler, `${RUNTIME}.grantee(`, ")");
  return true;
}

/** For the call of `finally` in such a handler. The work is left out, since a throw in it would skip that call. */
export function markGrantedWork({ callee }: Oxc.CallExpression, parents: Node[], rewriting: Rewriting): void {
  if (callee.type !== "MemberExpression" || keyOf(callee) !== ".finally") return;
  const at = parents.findLastIndex(isFunction);
  const handler = handlerOf(parents[at - 1]);
  if (handler && handler === parents[at] && workOf(handler) === callee.object)
    wrap(rewriting, callee.object, `(${RUNTIME}.refusedWork()??`, ")");
}
