import { lastIndexUpTo } from "./search.ts";
import { forEachChild, isFunction, type Node } from "./tree.ts";

/** A function, method or class in some text. */
export interface FunctionPlace {
  /** For a method, the member and not only its value. */
  node: Node;
  /** Where the text that `toString` gives begins. It ends with the node. */
  start: number;
  /** The function that it stands in. */
  parent: FunctionPlace | undefined;
  /** What no compiler changes about it. */
  shape: string;
}

const STATIC = /static\b(?:\s|\/\/.*|\/\*[^]*?\*\/)*/y;

function methodOf(node: Node): Node | undefined {
  const isMethod =
    node.type === "MethodDefinition" || (node.type === "Property" && (node.method || node.kind !== "init"));
  return isMethod ? node.value : undefined;
}

function shapeOf(node: Node): string | undefined {
  if (node.type === "ClassDeclaration" || node.type === "ClassExpression") return "class";
  const method = methodOf(node);
  const fn = method ?? node;
  if (!isFunction(fn) || !fn.body) return undefined;
  const parameters = fn.params.filter((each) => !("name" in each && each.name === "this"));
  const kind = method ? "method" : fn.type === "ArrowFunctionExpression" ? "arrow" : "function";
  return [kind, fn.async, fn.generator, parameters.length].join();
}

function textStartOf(node: Node, text: string): number {
  STATIC.lastIndex = node.start;
  const isStatic = "static" in node && node.static;
  return node.start + (isStatic ? (STATIC.exec(text)?.[0].length ?? 0) : 0);
}

/** In the order in which they begin. */
export function functionsIn(program: Node, text: string): FunctionPlace[] {
  const places: FunctionPlace[] = [];
  const visit = (node: Node, parent: FunctionPlace | undefined): void => {
    const shape = parent && methodOf(parent.node) === node ? undefined : shapeOf(node);
    const place = shape === undefined ? undefined : { node, start: textStartOf(node, text), parent, shape };
    if (place) places.push(place);
    forEachChild(node, (child) => visit(child, place ?? parent));
  };
  visit(program, undefined);
  return places.sort((a, b) => a.node.start - b.node.start);
}

/** The functions that hold `offset`, innermost first. */
function functionsAround(places: FunctionPlace[], offset: number): FunctionPlace[] {
  const around: FunctionPlace[] = [];
  const latest = places[lastIndexUpTo(places, offset, ({ node }) => node.start)];
  for (let place = latest; place; place = place.parent) if (offset < place.node.end) around.push(place);
  return around;
}

/**
 * For each compiled function, the written one that it came from. Those that a compiler made up have none. Where there
 * is doubt there is none either, since taking one function for another would give it the other's cached results.
 */
export function pairFunctions(
  compiled: FunctionPlace[],
  written: FunctionPlace[],
  toWritten: (offset: number) => number | undefined,
): Map<FunctionPlace, FunctionPlace> {
  // A source map need not name the start of a function. So the first token inside it is followed back, and the
  // original is as many levels out from there.
  const originalOf = (place: FunctionPlace): FunctionPlace | undefined => {
    for (let offset = place.start + 1; offset < place.node.end; offset++) {
      const origin = toWritten(offset);
      if (origin === undefined) continue;
      const level = functionsAround(compiled, offset).indexOf(place);
      return functionsAround(written, origin)[level];
    }
    return undefined;
  };

  const pairs = new Map<FunctionPlace, FunctionPlace>();
  const claimed = new Map<FunctionPlace, FunctionPlace>();
  for (const place of compiled) {
    const original = originalOf(place);
    if (original?.shape !== place.shape) continue;
    const first = claimed.get(original);
    if (!first) {
      claimed.set(original, place);
      pairs.set(place, original);
    } else if (place.node.end > first.node.end) {
      // One inside the first was only made up there, as for an enum. One beside it is a rival.
      pairs.delete(first);
    }
  }
  return pairs;
}
