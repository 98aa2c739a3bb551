import type MagicString from "magic-string";
import type { Node } from "../../scheduler/syntax/index.ts";

/** What the steps of `stoppable.ts` share. */
export interface Rewriting {
  edits: MagicString;
  /** The name by which compiled code knows an identifier. */
  nameOf(this: void, identifier: Node & { name: string }): string;
}

/** Text that is added later goes outside. It begins with a space, since a keyword may touch the node: `return(x)`. */
export function wrap({ edits }: Rewriting, node: Node, before: string, after: string): void {
  edits.prependRight(node.start, ` ${before}`).appendLeft(node.end, after);
}
