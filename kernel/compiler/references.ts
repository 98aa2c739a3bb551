import type { Node, OuterReference } from "../../scheduler/syntax/index.ts";

/** The references inside `node`, of a list in source order. Scanning it for each statement would be quadratic. */
export function referencesWithin(references: OuterReference[], node: Node): OuterReference[] {
  const firstFrom = (offset: number): number => {
    let [low, high] = [0, references.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (references[middle]!.node.start < offset) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return references.slice(firstFrom(node.start), firstFrom(node.end));
}
