import { walk, withoutParentheses, type Node, type OuterReference } from "../syntax/index.ts";

/** A name and the members that are read from it in a row. The value at the end is used as a whole. */
export interface MemberPath {
  names: string[];
  isWrite: boolean;
}

function literalKeyOf(key: Node, isComputed: boolean): string | undefined {
  if (key.type === "Literal") return String(key.value);
  return key.type === "Identifier" && !isComputed ? key.name : undefined;
}

/** The keys that `parent` takes from its operand. Undefined if it uses it in another way. */
function keysTaken(parent: Node): (string | undefined)[] | undefined {
  if (parent.type === "MemberExpression") return [literalKeyOf(parent.property, parent.computed)];
  if (parent.type === "BinaryExpression" && parent.operator === "in") return [literalKeyOf(parent.left, true)];
  if (parent.type !== "VariableDeclarator" || parent.id.type !== "ObjectPattern") return undefined;
  return parent.id.properties.map((each) =>
    each.type === "Property" ? literalKeyOf(each.key, each.computed) : undefined,
  );
}

export function memberPathsOf(root: Node, references: OuterReference[]): MemberPath[] {
  const parents = new Map<Node, Node>();
  walk(root, (node) => {
    const operand = operandOf(node);
    if (operand) parents.set(withoutParentheses(operand), node);
  });
  const paths = new Map<string, MemberPath>();
  const follow = (node: Node, names: string[]): void => {
    const parent = parents.get(node);
    const keys = parent && keysTaken(parent);
    for (const key of keys ?? [undefined]) {
      if (key !== undefined) follow(parent!, [...names, key]);
      else {
        const isWrite = parent?.type === "AssignmentExpression" || parent?.type === "UpdateExpression";
        paths.set(JSON.stringify([names, isWrite]), { names, isWrite });
      }
    }
  };
  for (const { node, name } of references) follow(node, [name]);
  return [...paths.values()];
}

/** The part of an expression that it takes a member from, or assigns to. */
function operandOf(node: Node): Node | undefined {
  if (node.type === "MemberExpression") return node.object;
  if (node.type === "BinaryExpression") return node.right;
  if (node.type === "AssignmentExpression") return node.left;
  if (node.type === "UpdateExpression") return node.argument;
  return node.type === "VariableDeclarator" && node.init ? node.init : undefined;
}
