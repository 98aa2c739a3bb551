import { memberOf, sourceOf, units } from "../../../scheduler/embedding.ts";
import { walk, type Node } from "../../../scheduler/syntax/index.ts";

// A package's function that hands out numbers, as `uniqueId` does, begins at the same number on each thread.

/** A longer one counts for its own book-keeping. */
const LONGEST = 300;
const known = new WeakMap<object, boolean>();

function usesOuterCount(source: string): boolean {
  const { analyse, parseFunction } = units.load();
  const { assigned, form, usesOwnThis } = analyse(source);
  const root = form === "class" || usesOwnThis ? undefined : parseFunction(source)?.node;
  const dropped = new Set<Node>();
  let uses = false;
  if (!root) return false;
  walk(root, (node) => {
    if (node.type === "ExpressionStatement") dropped.add(node.expression);
    const counted = node.type === "UpdateExpression" && !dropped.has(node) ? node.argument : undefined;
    uses ||= counted?.type === "Identifier" && assigned.has(counted.name);
  });
  return uses;
}

function isCounter(fn: unknown): fn is () => unknown {
  if (typeof fn !== "function") return false;
  if (!known.has(fn)) {
    const source = sourceOf(fn);
    known.set(fn, source.length <= LONGEST && source.includes("++") && usesOuterCount(source));
  }
  return known.get(fn)!;
}

/** The name of one that the functions with these sources call, among a package's values and their members. */
export function findCounter(values: object[], sources: string[]): string | undefined {
  const direct = values.find(isCounter);
  if (direct) return direct.name;
  const { analyse } = units.load();
  const members = sources.flatMap((source) => analyse(source).paths.flatMap(({ names }) => names[1] ?? []));
  return members.find((name) => values.some((value) => isCounter(memberOf(value, name))));
}
