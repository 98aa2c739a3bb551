import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import type { Node } from "../../scheduler/syntax/index.ts";

/** What the steps of `stoppable.ts` share. */
export interface Rewriting {
  edits: MagicString;
  /** The name by which compiled code knows an identifier. */
  nameOf(this: void, identifier: Node & { name: string }): string;
  /** Whether the identifier gets other text, now or in a later step. */
  isRenamed?(this: void, identifier: Node): boolean;
}

/** Text that is added later goes outside. It begins with a space, since a keyword may touch the node: `return(x)`. */
export function wrap({ edits }: Rewriting, node: Node, before: string, after: string): void {
  edits.prependRight(node.start, ` ${before}`).appendLeft(node.end, after);
}

/** Adds a statement to the top of a block, after its directives, which must stay first. */
export function beginBody(body: Oxc.FunctionBody, text: string, { edits }: Rewriting): void {
  const directive = body.body.findLast((statement) => "directive" in statement && statement.directive);
  edits.appendLeft(directive?.end ?? body.start + 1, `;${text}`);
}
