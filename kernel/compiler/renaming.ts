import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

/** Gives an identifier other text, also where it stands in a shorthand property. */
export type Rename = (identifier: Node & { name: string }, text: string) => void;

const NAMING_OPERATORS = new Set(["=", "&&=", "||=", "??="]);

function startsOfShorthands(program: Oxc.Program): Set<number> {
  const starts = new Set<number>();
  walk(program, (node) => {
    if (node.type === "Property" && node.shorthand) starts.add(node.start);
  });
  return starts;
}

export function renamer(program: Oxc.Program, edits: MagicString): Rename {
  let shorthands: Set<number> | undefined;
  return ({ start, end, name }, text) => {
    shorthands ??= startsOfShorthands(program);
    edits.update(start, end, shorthands.has(start) ? `${name}:${text}` : text);
  };
}

function isAnonymous(value: Node): boolean {
  const node = withoutParentheses(value);
  return (isFunction(node) || node.type === "ClassExpression") && !node.id;
}

function assignmentIn(node: Node): [target: Node, value: Node | null] | undefined {
  if (node.type === "VariableDeclarator") return [node.id, node.init];
  const isAssignment = node.type === "AssignmentExpression" && NAMING_OPERATORS.has(node.operator);
  return isAssignment || node.type === "AssignmentPattern" ? [node.left, node.right] : undefined;
}

/** A function or a class is named after the variable that it is assigned to, also if that is renamed. */
export function keepName(node: Node, rewriting: Rewriting): void {
  const [target, value] = assignmentIn(node) ?? [];
  if (target?.type !== "Identifier" || !value || !isAnonymous(value) || !rewriting.isRenamed?.(target)) return;
  // V8 names a class by a computed key only after its static members have run.
  const key = target.name === "__proto__" ? `["${target.name}"]` : target.name;
  wrap(rewriting, value, `{${key}:`, `}.${target.name}`);
}
