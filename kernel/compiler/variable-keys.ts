import type * as Oxc from "oxc-parser";
import { walk, withoutParentheses, type Node, type OuterReference } from "../../scheduler/syntax/index.ts";
import { namesOf } from "./callees.ts";
import { SHADOW_SUFFIX } from "./names.ts";

// Some of a notebook's variables are kept from other code, under a key that is not their name.

export interface KeyRules {
  /** Whether a variable of this name must stand apart from the global of that name, once it is declared. */
  isReserved(name: string): boolean;
  /** Whether the notebook has declared such a variable. */
  isShadowed(name: string): boolean;
  /** Whether cells find this name, such as `module`, though the global object lacks it and `typeof` denies it. */
  isOffered?(name: string): boolean;
}

export interface Keys {
  keyOf(this: void, name: string): string;
  /** The references that must use a key. */
  renamed: Map<Node, string>;
  /** The offered names that the cell uses and does not assign to. */
  offered: Set<string>;
}

/** `typeof module !== "undefined" && require.main === module` asks whether this is the program, and a cell is. */
function isMainGuard(node: Node): boolean {
  const last = node.type === "LogicalExpression" && node.operator === "&&" ? withoutParentheses(node.right) : undefined;
  return (
    last?.type === "BinaryExpression" &&
    [last.left, last.right].some((side) => namesOf(side)?.join() === "require,main")
  );
}

export function operandsOfTypeof(program: Oxc.Program): Set<Node> {
  const operands = new Set<Node>();
  walk(program, (node) => {
    if (node.type === "UnaryExpression" && node.operator === "typeof") operands.add(withoutParentheses(node.argument));
    return !isMainGuard(node);
  });
  return operands;
}

/** `shared` are the names that the cell declares for the notebook, and `local` those that stay in its function. */
export function findKeys(
  program: Oxc.Program,
  references: OuterReference[],
  { shared, local }: Record<"shared" | "local", Set<string>>,
  rules: KeyRules,
): Keys {
  const isFree = (name: string): boolean => !shared.has(name) && !local.has(name);
  const uses = references.filter(({ name }) => isFree(name) && rules.isOffered?.(name));
  const taken = new Set(uses.filter(({ isWrite }) => isWrite).map(({ name }) => name));
  const offered = new Set(uses.map(({ name }) => name).filter((name) => !taken.has(name)));
  const keyOf = (name: string): string => {
    if (local.has(name)) return name;
    const standsApart = shared.has(name) ? rules.isReserved(name) : taken.has(name) || rules.isShadowed(name);
    return standsApart ? name + SHADOW_SUFFIX : name;
  };
  const tested = offered.size > 0 ? operandsOfTypeof(program) : undefined;
  const renamed = new Map<Node, string>();
  for (const { node, name } of references) {
    if (keyOf(name) !== name || (offered.has(name) && !tested?.has(node))) renamed.set(node, name + SHADOW_SUFFIX);
  }
  return { keyOf, renamed, offered };
}
