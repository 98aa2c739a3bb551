import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { walk, type Node } from "../../scheduler/syntax/index.ts";
import type { Survey } from "./survey.ts";

// Mends what a transpiler gets wrong because it sees one cell or file at a time.

/**
 * An enum's member whose value comes from elsewhere is taken for a number, and gets a key that leads back to its name:
 * `E[E["Y"] = value] = "Y"`. A string must get none.
 */
function skipReverseKeyOfString(node: Node, members: Set<string>, edits: MagicString): void {
  if (node.type !== "AssignmentExpression" || node.right.type !== "Literal") return;
  const { left, right } = node;
  if (left.type !== "MemberExpression" || left.object.type !== "Identifier" || !members.has(String(right.value)))
    return;
  const forward = left.property;
  if (forward.type !== "AssignmentExpression" || forward.right.type === "Literal") return;
  const [holder, key] = [left.object.name, JSON.stringify(right.value)];
  edits.update(node.start, forward.start, "typeof(");
  edits.update(forward.end, node.end, `)=="string"||(${holder}[${holder}[${key}]]=${key})`);
}

/** The runtime tells a decorator that was written for `experimentalDecorators`, and says so. */
function watchDecorators(node: Node, edits: MagicString): void {
  if (node.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === "__esDecorate")
    edits.prependRight(node.callee.start, `${RUNTIME}.decorating(`).appendLeft(node.callee.end, ")");
}

export function mendOutput(program: Oxc.Program, { computedMembers, hasDecorators }: Survey, edits: MagicString): void {
  if (computedMembers.size === 0 && !hasDecorators) return;
  walk(program, (node) => {
    skipReverseKeyOfString(node, computedMembers, edits);
    watchDecorators(node, edits);
  });
}

/**
 * The statements that declare TypeScript's own variables, as `var _a, Service_1`. An earlier cell may have such names.
 */
export function findTemporaries(statements: Node[], written: Oxc.Program): Oxc.VariableDeclaration[] {
  const writtenNames = new Set<string>();
  walk(written, (node) => {
    if (node.type === "Identifier") writtenNames.add(node.name);
  });
  const isTemporary = ({ id, init }: Oxc.VariableDeclarator): boolean =>
    !init && id.type === "Identifier" && !writtenNames.has(id.name);
  return statements
    .filter((node) => node.type === "VariableDeclaration")
    .filter((node) => node.declarations.every(isTemporary));
}
