import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { boundIdentifiers, forEachChild, type Node } from "../../scheduler/syntax/index.ts";
import { CELL } from "./names.ts";

// In sloppy mode, a function that is declared in a block also assigns to a `var` of its name, unless that would clash
// with a `let`. At a cell's top level, that `var` must be the notebook's.

export interface BlockFunction {
  node: Oxc.Function;
  name: string;
  /** The block or the `switch` that it is local to. For `if (a) function f() {}`, the function itself. */
  holder: Node;
  /** Whether a block around that one has a variable of its name. */
  isHidden: boolean;
}

function statementsOf(node: Node): Node[] {
  if (node.type === "BlockStatement") return node.body;
  if (node.type === "SwitchStatement") return node.cases.flatMap(({ consequent }) => consequent);
  if (node.type === "ForStatement") return node.init ? [node.init] : [];
  return node.type === "ForInStatement" || node.type === "ForOfStatement" ? [node.left] : [];
}

function lexicalNamesOf(node: Node): string[] {
  if (node.type === "CatchClause")
    return node.param?.type === "Identifier" ? [] : boundIdentifiers(node.param).map(({ name }) => name);
  return statementsOf(node).flatMap((statement) => {
    if (statement.type === "FunctionDeclaration" || statement.type === "ClassDeclaration") return statement.id!.name;
    if (statement.type !== "VariableDeclaration" || statement.kind === "var") return [];
    return statement.declarations.flatMap(({ id }) => boundIdentifiers(id)).map(({ name }) => name);
  });
}

/** `statements` are those of the cell's top level. */
export function findBlockFunctions(statements: Node[]): BlockFunction[] {
  const found: BlockFunction[] = [];
  const scopes: Set<string>[] = [];
  const add = (node: Node | null, holder: Node | null): void => {
    if (node?.type !== "FunctionDeclaration" || node.async || node.generator) return;
    const { name } = node.id!;
    found.push({ node, name, holder: holder!, isHidden: scopes.some((names) => names.has(name)) });
  };
  const visit = (node: Node): void => {
    if (!/Statement$|^(CatchClause|SwitchCase)$/.test(node.type)) return;
    for (const statement of statementsOf(node)) add(statement, node);
    if (node.type === "IfStatement") for (const branch of [node.consequent, node.alternate]) add(branch, branch);
    scopes.push(new Set(lexicalNamesOf(node)));
    forEachChild(node, visit);
    scopes.pop();
  };
  statements.forEach(visit);
  return found;
}

/** A `let` around each block keeps V8 from making the `var`, which would be local to the cell. */
export function shareBlockFunctions(all: BlockFunction[], hoisted: Set<BlockFunction>, edits: MagicString): void {
  for (const { node, name } of hoisted) edits.appendLeft(node.end, `${CELL}.assign("${name}",${name});`);
  const namesIn = new Map<Node, Set<string>>();
  for (const { name, holder, isHidden } of all) {
    if (!isHidden) namesIn.set(holder, (namesIn.get(holder) ?? new Set<string>()).add(name));
  }
  for (const [holder, names] of namesIn) {
    edits.prependRight(holder.start, `{let ${[...names].join()};{`).appendLeft(holder.end, "}}");
  }
}
