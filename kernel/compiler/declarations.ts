import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { boundIdentifiers, isFunction, walk, type Node, type OuterReference } from "../../scheduler/syntax/index.ts";
import { CELL, FACTORY } from "./names.ts";
import { referencesWithin } from "./references.ts";
import type { Rename } from "./renaming.ts";

export type DeclarationKind = "const" | "let" | "var" | "function";

export interface TopLevel {
  /** The declarations that outlive the cell. For `var`, that includes those inside blocks. */
  variables: { node: Oxc.VariableDeclaration; inLoopHead: boolean }[];
  functions: Oxc.Function[];
  classes: Oxc.Class[];
  names: Map<string, DeclarationKind>;
}

/** `statements` are those of the cell's top level, without any `export`. */
export function findTopLevel(statements: Node[]): TopLevel {
  const found: TopLevel = { variables: [], functions: [], classes: [], names: new Map() };
  const heads = new Set<Node | null>();
  for (const statement of statements) {
    if (statement.type === "FunctionDeclaration" && statement.id) {
      found.functions.push(statement);
      found.names.set(statement.id.name, "function");
    } else if (statement.type === "ClassDeclaration" && statement.id) {
      found.classes.push(statement);
      found.names.set(statement.id.name, "let");
    }
    walk(statement, (node) => {
      if (node.type === "ForStatement") heads.add(node.init);
      else if (node.type === "ForInStatement" || node.type === "ForOfStatement") heads.add(node.left);
      else if (node.type === "VariableDeclaration" && (node.kind === "var" || node === statement)) {
        found.variables.push({ node, inLoopHead: heads.has(node) });
        const kind = node.kind === "var" || node.kind === "let" ? node.kind : "const";
        for (const { id } of node.declarations)
          for (const { name } of boundIdentifiers(id)) found.names.set(name, kind);
      }
      return !isFunction(node) && !/Expression$|^Class/.test(node.type);
    });
  }
  return found;
}

/** The identifiers that `shareDeclarations` turns into properties. */
export function lexicalTargets({ variables }: TopLevel): Node[] {
  const declarators = variables.flatMap(({ node }) => (node.kind === "var" ? [] : node.declarations));
  return declarators.flatMap(({ id }) => boundIdentifiers(id));
}

export interface Sharing {
  edits: MagicString;
  references: OuterReference[];
  rename: Rename;
  keyOf(this: void, name: string): string;
}

/**
 * Turns the declarations into ones that all cells share. They become properties of the global object, so that
 * other code needs no change to see them, and V8 can treat a constant as one. Returns the code to run first.
 */
export function shareDeclarations({ variables, functions, classes }: TopLevel, sharing: Sharing): string {
  for (const { node, inLoopHead } of variables) shareVariables(node, inLoopHead, sharing);
  for (const { id, start, end } of classes)
    sharing.edits.prependRight(start, `${CELL}.let.${id?.name}=`).appendLeft(end, ";");
  return functions.map((node, index) => shareFunction(node, `${FACTORY}${index}`, sharing)).join("");
}

function shareVariables(node: Oxc.VariableDeclaration, inLoopHead: boolean, { edits, rename, keyOf }: Sharing): void {
  const isVar = node.kind === "var";
  // The `var`s were declared before the cell began, so here they are only assigned.
  const target = (name: string): string =>
    isVar ? keyOf(name) : `${CELL}.${node.kind === "let" ? "let" : "const"}.${name}`;
  for (const { id, init, end } of node.declarations) {
    for (const identifier of boundIdentifiers(id)) rename(identifier, target(identifier.name));
    if (!init && !isVar) edits.appendLeft(end, "=void 0");
  }
  edits.update(node.start, node.start + node.kind.length, inLoopHead ? " " : "void(");
  if (!inLoopHead) edits.appendLeft(node.declarations.at(-1)!.end, ")");
}

/**
 * The declaration stays as it was written, inside a function that is hoisted in its place. It sees its own name
 * there, so the notebook is given a way to change what that name means.
 */
function shareFunction(node: Oxc.Function, factory: string, { edits, references, keyOf }: Sharing): string {
  const { name, start, end } = node.id!;
  const own = referencesWithin(references, node).filter((use) => use.name === name && use.node.start > end);
  if (own.some(({ isWrite }) => isWrite)) {
    edits.update(start, end, " ").prependRight(node.start, `function ${factory}(){return[{["${name}"]:`);
    edits.appendLeft(node.end, `}.${name}]}`);
  } else {
    const rebind = own.length > 0 && keyOf(name) === name ? `,${CELL}=>{${name}=${CELL}}` : "";
    edits.prependRight(node.start, `function ${factory}(){`).appendLeft(node.end, `return[${name}${rebind}]}`);
  }
  return `${CELL}.function("${name}",${factory}());`;
}
