import MagicString from "magic-string";
import { parseModuleOrBody, walk, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf } from "./callees.ts";
import { ALIAS_MARK } from "./names.ts";

/** For `Shop = Shop_1 = __decorate(...)`: that `Shop_1`. */
function aliasIn(node: Node): string | undefined {
  if (node.type !== "AssignmentExpression" || node.right.type !== "CallExpression") return undefined;
  const name = keyOf(node.right.callee) === "__decorate" ? keyOf(node.left) : undefined;
  return name !== undefined && /_\d+$/.test(name) ? name : undefined;
}

/** Spells those names so that a message can be cleaned of them. Every position stays. */
export function markClassAliases(code: string, written: string): string {
  // Standard decorators make none.
  if (!code.includes("__decorate")) return code;
  const { program } = parseModuleOrBody(code);
  const aliases = new Set<string | undefined>();
  walk(program, (node) => void aliases.add(aliasIn(node)));
  const edits = new MagicString(code);
  walk(program, (node) => {
    if (node.type !== "Identifier" || !aliases.has(node.name) || written.includes(node.name)) return;
    edits.update(node.start, node.end, node.name.replace(/_(?=\d+$)/, ALIAS_MARK));
  });
  return edits.toString();
}
