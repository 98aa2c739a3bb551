import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf } from "./callees.ts";
import { GUARD } from "./names.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// Finds the awaits whose value a `finally` block gives back, such as a lock or a pooled connection. If a Stop ends such
// an await, the value still comes later, and nothing would give it back. So the await gets a copy of the clean-up.

const VALUE = `${RUNTIME}_value`;

export class Grant {
  readonly #wait: Oxc.AwaitExpression;
  readonly #target: Node | undefined;
  readonly #cleanUp: Node[] | "dispose";

  /** `target` is the name or pattern that takes the value. */
  constructor(wait: Oxc.AwaitExpression, target: Node | undefined, cleanUp: Node[] | "dispose") {
    this.#wait = wait;
    this.#target = target;
    this.#cleanUp = cleanUp;
  }

  begin(rewriting: Rewriting): void {
    wrap(rewriting, this.#wait.argument, "", ")");
  }

  finish({ edits, nameOf }: Rewriting): void {
    const target = this.#target;
    const text = (node: Node): string => edits.slice(node.start, node.end);
    const binding = target ? `var ${target.type === "Identifier" ? nameOf(target) : text(target)}=${VALUE};` : "";
    const body =
      this.#cleanUp === "dispose"
        ? `await(${VALUE}?.[Symbol.asyncDispose]??${VALUE}?.[Symbol.dispose])?.call(${VALUE})`
        : this.#cleanUp.map(text).join(";");
    const release = `async(${VALUE})=>{const ${GUARD}=${GUARDED_MARK}0);${binding}{${body}\n}}`;
    edits.appendLeft(this.#wait.start + "await".length, ` ${GUARD}.acquire(${release},`);
  }
}

/** For `await x`, `const a = await x` and `a = await x`. */
function awaitIn(statement: Node | undefined): { wait: Oxc.AwaitExpression; target: Node | undefined } | undefined {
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
  const add = (found: ReturnType<typeof awaitIn>, cleanUp: Node[]): void => {
    if (found && cleanUp.length > 0 && cleanUp.every(canBeCopied))
      grants.set(found.wait, new Grant(found.wait, found.target, cleanUp));
  };

  // await lock.acquire(); try { ... } finally { lock.release() }
  const statements: Node[] =
    node.type === "SwitchCase"
      ? node.consequent
      : /^(Program|BlockStatement)$/.test(node.type)
        ? (node as Oxc.Program).body
        : [];
  statements.forEach((statement, index) => {
    if (statement.type !== "TryStatement" || !statement.finalizer) return;
    for (const last of endsOf(statements[index - 1])) add(awaitIn(last), statement.finalizer.body);
  });

  // try { client = await pool.connect(); ... } finally { client?.release() }
  // The block runs at the Stop as well, with no client yet, so only what it does with one is repeated.
  if (node.type === "TryStatement" && node.finalizer) {
    for (const statement of node.block.body) {
      const found = statement.type === "ExpressionStatement" ? awaitIn(statement) : undefined;
      const name = found?.target?.type === "Identifier" ? found.target.name : undefined;
      if (name && !grants.has(found!.wait))
        add(
          found,
          node.finalizer.body.filter((each) => releases(each, name)),
        );
    }
  }

  // using lock = await mutex.acquire(), as TypeScript writes it
  if (
    node.type === "CallExpression" &&
    node.callee.type === "Identifier" &&
    node.callee.name === "__addDisposableResource"
  ) {
    const [, wait] = node.arguments;
    if (wait?.type === "AwaitExpression") grants.set(wait, new Grant(wait, undefined, "dispose"));
  }
}

/** For `lock.acquire().then((release) => { try { ... } finally { release() } })`, which is to throw inside its `try`. */
export function markGrantHandler({ callee, arguments: [handler] }: Oxc.CallExpression, rewriting: Rewriting): void {
  if (keyOf(callee) !== ".then" || !handler || !isFunction(handler) || !handler.body) return;
  const { body } = handler;
  const statements: Node[] = body.type === "BlockStatement" ? body.body : [];
  const statement = statements.find((each) => each.type === "TryStatement");
  const last = statements.at(-1);
  const result = last?.type === "ReturnStatement" ? last.argument : body;
  if (statement?.finalizer) beginBody(statement.block as Oxc.FunctionBody, `${RUNTIME}.granted();`, rewriting);
  else if (result?.type !== "CallExpression" || keyOf(result.callee) !== ".finally") return;
  wrap(rewriting, handler, `${RUNTIME}.grantee(`, ")");
}
