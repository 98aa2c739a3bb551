import { isFunction, type Node } from "../../scheduler/syntax/index.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

/** A function or a class travels to a thread as text, so it cannot use the variables of the code around it. */
function isBoundary(node: Node): boolean {
  return isFunction(node) || /^(Program|StaticBlock|Class(Declaration|Expression))$/.test(node.type);
}

/** The variables that the compiler adds to the user's code. Each run of a function has its own. */
export class Temporaries {
  readonly #names = new Map<Node, Set<string>>();
  readonly #rewriting: Rewriting;

  constructor(rewriting: Rewriting) {
    this.#rewriting = rewriting;
  }

  /** Tells a call from those around it, whose variables are in use while it runs. */
  static depthOf(parents: Node[]): number {
    const inside = parents.slice(parents.findLastIndex(isBoundary));
    return inside.filter(({ type }) => type === "CallExpression").length;
  }

  /** Whether `node` is in a body. A default value and a field's value are not, and have no place for a declaration. */
  static fitAround(node: Node, parents: Node[]): boolean {
    const at = parents.findLastIndex(isBoundary);
    const home = parents[at]!;
    return isFunction(home) ? home.body === (parents[at + 1] ?? node) : !home.type.startsWith("Class");
  }

  /** For an expression that uses `names`. Outside a body, it must neither await nor yield. */
  add(names: string[], expression: Node, parents: Node[]): void {
    if (!Temporaries.fitAround(expression, parents)) {
      wrap(this.#rewriting, expression, `((${names.join()})=>`, ")()");
      return;
    }
    const home = parents.findLast(isBoundary)!;
    const known = this.#names.get(home) ?? new Set<string>();
    for (const name of names) known.add(name);
    this.#names.set(home, known);
  }

  /** The statement for a function, a static block or the program. It is empty for most. */
  declarationFor(home: Node): string {
    const names = this.#names.get(home);
    return names ? `var ${[...names].join()};` : "";
  }
}
