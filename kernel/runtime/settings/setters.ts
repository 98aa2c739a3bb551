import { sourceOf, units } from "../../../scheduler/embedding.ts";
import { isFunction, walk, type Node } from "../../../scheduler/syntax/index.ts";
import { Aliases, argumentNamed, resultsOf } from "../../compiler/aliases.ts";
import { rootOf } from "../../compiler/callees.ts";
import { withoutWaiting } from "../../compiler/deeds.ts";

// A call whose result is used gives no sign of being a setting. But the package's function may.

/** A longer one does a whole job, and keeps its arguments in order to do it. */
const LONGEST = 4000;
const known = new WeakMap<object, boolean>();

function storesArgument(fn: Node): boolean {
  const aliases = new Aliases([fn], "function");
  const argumentsIn = (node: Node): (number | undefined)[] =>
    aliases.waysTo(node).map(({ names }) => argumentNamed(names[0]!));
  let stores = false;
  walk(fn, (node) => {
    if (node.type !== "AssignmentExpression" || node.operator !== "=") return node === fn || !isFunction(node);
    const root = rootOf(node.left);
    // A memo stores what it has made from its key.
    const keys = node.left.type === "MemberExpression" && node.left.computed ? argumentsIn(node.left.property) : [];
    const isArgument = argumentsIn(node.right).some((index) => index !== undefined && !keys.includes(index));
    stores ||= isArgument && root.type === "Identifier" && aliases.isOuter(root);
    return true;
  });
  return stores;
}

function judge(source: string): boolean {
  const fn = source.length <= LONGEST ? units.load().parseFunction(source)?.node : undefined;
  const body = fn?.type === "Property" ? fn.value : fn;
  if (!body || !isFunction(body)) return false;
  // One that goes on to work out its result has only put the argument aside.
  const computes = resultsOf(body).some((result) => /^(Call|New)Expression$/.test(withoutWaiting(result).type));
  return !computes && storesArgument(body);
}

/** Whether the function keeps what it is given in a variable that outlasts the call, as `d3.formatDefaultLocale` does. */
export function isSetter(fn: unknown): boolean {
  if (typeof fn !== "function") return false;
  if (!known.has(fn)) known.set(fn, judge(sourceOf(fn)));
  return known.get(fn)!;
}
