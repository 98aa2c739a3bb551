import { lastIndexUpTo, type Node, type OuterReference } from "../../scheduler/syntax/index.ts";

/** The references inside `node`, of a list in source order. Scanning it for each statement would be quadratic. */
export function referencesWithin(references: OuterReference[], node: Node): OuterReference[] {
  const firstFrom = (offset: number): number => lastIndexUpTo(references, offset - 1, (each) => each.node.start) + 1;
  return references.slice(firstFrom(node.start), firstFrom(node.end));
}
