import type * as Oxc from "oxc-parser";
import { forEachChild, isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, keyOfFunction } from "./callees.ts";

/** Where a program uses each variable and field, and what its functions are called. It goes by names, not by scopes. */
export class NameIndex {
  readonly #parents = new Map<Node, Node>();
  readonly #uses = new Map<string, Node[]>();
  readonly #functions = new Map<string, Node>();

  constructor(program: Oxc.Program) {
    const visit = (node: Node, parent: Node): void => {
      this.#parents.set(node, parent);
      const key = keyOf(node);
      if (key && !isLabel(node, parent)) this.#note(key, node);
      const name = isFunction(node) && keyOfFunction(node, parent);
      if (name) this.#functions.set(name, node);
      forEachChild(node, (child) => visit(child, node));
    };
    forEachChild(program, (child) => visit(child, program));
  }

  usesOf(key: string): Node[] {
    return this.#uses.get(key) ?? [];
  }

  functionNamed(key: string | undefined): Node | undefined {
    return key === undefined ? undefined : this.#functions.get(key);
  }

  /** Innermost first. */
  *around(node: Node): Generator<Node, undefined> {
    for (let parent = this.#parents.get(node); parent; parent = this.#parents.get(parent)) yield parent;
  }

  parentOf(node: Node | undefined): Node | undefined {
    return node && this.#parents.get(node);
  }

  functionAround(node: Node): Node | undefined {
    for (const parent of this.around(node)) if (isFunction(parent)) return parent;
    return undefined;
  }

  /** The key of the innermost function around it that has one. */
  keyAround(node: Node): string | undefined {
    for (const parent of this.around(node)) {
      const key = isFunction(parent) && keyOfFunction(parent, this.parentOf(parent));
      if (key) return key;
    }
    return undefined;
  }

  #note(key: string, node: Node): void {
    const uses = this.#uses.get(key) ?? [];
    uses.push(node);
    this.#uses.set(key, uses);
  }
}

/** Whether it only names a member, as in `a.name` and `{ name: 1 }`. */
function isLabel(node: Node, parent: Node): boolean {
  if (parent.type === "MemberExpression") return parent.property === node && !parent.computed;
  return "key" in parent && parent.key === node && !("computed" in parent && parent.computed);
}
