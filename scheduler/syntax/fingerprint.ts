import { hash } from "node:crypto";
import { childKeysOf, type Node } from "./tree.ts";

// What code says, apart from its types, comments, spacing, brackets and spelling of literals. Cache keys hash this, so
// it is a stored format. It reads only the fields that ESTree has fixed, and passes over empty ones, so that a parser
// which adds fields changes nothing.

/** These only wrap an expression. */
const WRAPPERS = /^(Parenthesized|TSAs|TSSatisfies|TSNonNull|TSInstantiation)Expression$|^TSTypeAssertion$/;
/** Nothing of these is left when the code runs. */
const ERASED =
  /^(EmptyStatement|JSXEmptyExpression|TS(InterfaceDeclaration|TypeAliasDeclaration|DeclareFunction|IndexSignature|Abstract\w+))$/;
const TYPE_FIELDS = /^(type[A-Z]\w*|returnType|superTypeArguments|implements)$/;
const PLAIN_FIELDS = ["async", "await", "computed", "delegate", "generator", "kind", "operator", "prefix", "static"];

type Fields = Record<string, unknown>;

function isErased(node: Node): boolean {
  if (node.type === "MethodDefinition") return !node.value.body;
  if (node.type === "JSXExpressionContainer") return isErased(node.expression);
  if (node.type === "JSXText") return textOf(node.value) === "";
  if (node.type === "Identifier") return node.name === "this";
  return ERASED.test(node.type) || ("declare" in node && node.declare === true);
}

/** JSX drops the spaces around a line break. */
function textOf(jsxText: string): string {
  const lines = jsxText.split(/[ \t]*[\r\n][ \t\r\n]*/);
  return lines.filter(Boolean).join(" ");
}

function literalOf(node: Node & { type: "Literal" }): unknown[] {
  if ("regex" in node) return ["regex", node.regex.pattern, node.regex.flags.split("").sort().join("")];
  if ("bigint" in node) return ["bigint", String(BigInt(node.bigint))];
  return [typeof node.value, String(node.value)];
}

class Reader {
  readonly names = new Set<string>();

  read(node: Node | null): unknown {
    if (!node) return null;
    if (WRAPPERS.test(node.type)) return this.read((node as { expression: Node }).expression);
    if (node.type === "TemplateLiteral" && node.expressions.length === 0)
      return ["Literal", "string", node.quasis[0]?.value.cooked];
    switch (node.type) {
      case "Identifier":
      case "JSXIdentifier":
        this.names.add(node.name);
        return [node.name, ...this.#children(node)];
      case "PrivateIdentifier":
        return [`#${node.name}`];
      case "Literal":
        return ["Literal", ...literalOf(node)];
      case "TemplateElement":
        return ["Text", node.value.cooked];
      case "JSXText":
        return ["Text", textOf(node.value)];
      default:
        return [{ type: node.type }, ...this.#details(node), ...this.#children(node)];
    }
  }

  #details(node: Node): unknown[] {
    const fields = node as unknown as Fields;
    const details: unknown[] = PLAIN_FIELDS.flatMap((field) => (fields[field] ? [[field, fields[field]]] : []));
    // On anything else the question mark belongs to a type.
    if ((node.type === "MemberExpression" || node.type === "CallExpression") && node.optional) details.push("?.");
    // In brackets it is only a string.
    if (node.type === "ExpressionStatement" && node.directive) details.push("directive");
    // A tag also gets the text as it was spelled.
    if (node.type === "TaggedTemplateExpression") details.push(node.quasi.quasis.map(({ value }) => value.raw));
    // Only `__proto__: x` sets the prototype.
    if (node.type === "Property" && (node.method || (node.shorthand && keyOf(node) === "__proto__")))
      details.push("own");
    return details;
  }

  #children(node: Node): unknown[] {
    const children: unknown[] = [];
    for (const field of childKeysOf(node).toSorted()) {
      const child = (node as unknown as Fields)[field] as Node | (Node | null)[] | null | undefined;
      if (!child || TYPE_FIELDS.test(field)) continue;
      const kept = Array.isArray(child) ? child.filter((item) => !item || !isErased(item)) : [child];
      const key = field === "key" ? keyOf(node) : undefined;
      if (kept.length > 0) children.push([field, key ?? kept.map((item) => this.read(item))]);
    }
    return children;
  }
}

/** The same for `a`, `"a"` and `'a'`. Undefined for a key that is computed or private. */
function keyOf(member: Node): string | undefined {
  const { key, computed } = member as { key: Node; computed?: boolean };
  if (computed) return undefined;
  if (key.type === "Literal") return String(key.value);
  return key.type === "Identifier" ? key.name : undefined;
}

/** A function reads the same however it stands in the code around it. */
function onItsOwn(node: Node): Node {
  if (node.type === "FunctionDeclaration") return { ...node, type: "FunctionExpression" };
  if (node.type === "ClassDeclaration") return { ...node, type: "ClassExpression" };
  return node.type === "MethodDefinition" || node.type === "Property" ? node.value : node;
}

/** For a function, a method, a class or a program. */
export function fingerprintOf(node: Node): { fingerprint: string; names: Set<string> } {
  const reader = new Reader();
  const meaning = reader.read(onItsOwn(node));
  return { fingerprint: hash("sha256", JSON.stringify(meaning)), names: reader.names };
}
