import type { DisplayContent } from "../../../protocol/messages.ts";
import { isCancellation } from "../../../scheduler/embedding.ts";
import { isFunction, outerReferences, parse, walk, type Node } from "../../../scheduler/syntax/index.ts";
import { withoutMagics } from "../../compiler/find-magics.ts";
import { positionAt } from "../../compiler/source-error.ts";
import { transpile } from "../../compiler/transpile.ts";
import { formatValue } from "../display/format.ts";
import { parseFrame, type Frame } from "../errors/stack.ts";
import { sourceAt } from "../errors/traceback.ts";
import { describe } from "../output/describe.ts";
import { isShadowed, keyOf } from "../variables/shadows.ts";
import { declare } from "../variables/variables.ts";
import { describeResult } from "./target-values.ts";

// The debugger's helpers on the main thread. They are called through the inspector, also while that thread is paused.

export { cellSource, placements, typedPlaces } from "./target-places.ts";
export { describeResult, globals, release, scopes, variables } from "./target-values.ts";

let lastException: unknown;

/** An expression as the user typed it, made fit to evaluate among compiled code. */
export function compileExpression(typed: string): string {
  let { code } = transpile(/^\s*\{/.test(typed) ? `(${typed})` : typed, { config: {}, jsx: false, format: "cell" });
  const shadowed = outerReferences(parse(code).program).filter(({ name }) => isShadowed(name));
  for (const { name, node } of shadowed.sort((a, b) => b.node.start - a.node.start)) {
    code = code.slice(0, node.start) + keyOf(name) + code.slice(node.end);
  }
  return code;
}

export function richForm(value: unknown): DisplayContent {
  const content = formatValue(value);
  return content instanceof Promise ? { data: { "text/plain": describe(value) }, metadata: {} } : content;
}

export function declareGlobal(name: string, value: unknown): ReturnType<typeof describeResult> {
  declare(name, value, { constant: false });
  return describeResult(value);
}

/** Whether the code at a frame has a `catch` around it, or a `.catch` after it. */
function isHandledAt({ place, line, column }: Frame): boolean {
  const source = withoutMagics(sourceAt(place) ?? "");
  const isAtOrAfter = (offset: number): boolean => {
    const position = positionAt(source, offset);
    return line > position.line || (line === position.line && column > position.column);
  };
  const holds = (node: Node): boolean => isAtOrAfter(node.start) && !isAtOrAfter(node.end);
  let isHandled = false;
  walk(parse(source, "ts").program, (node) => {
    if (node.type !== "Program" && !holds(node)) return false;
    if (isFunction(node)) isHandled = false;
    else if (node.type === "TryStatement") isHandled ||= node.handler !== null && holds(node.block);
    else if (node.type === "MemberExpression" && !node.computed)
      isHandled ||= node.property.name === "catch" && holds(node.object);
    return true;
  });
  return isHandled;
}

/**
 * What to say of an exception that is being thrown, or null to let it pass. V8 takes every exception in a cell for
 * caught, since the kernel catches it, so the user's own code on the stack is searched for a handler instead.
 */
export function judgeException(onlyUncaught: boolean, exception: unknown): string | null {
  const isRethrown = typeof exception === "object" && exception === lastException;
  if (isCancellation(exception) || isRethrown) return null;
  const frames = (new Error().stack ?? "").split("\n").flatMap((line) => parseFrame(line) ?? []);
  if (onlyUncaught && frames.some(isHandledAt)) return null;
  lastException = exception;
  return describeResult(exception).value.replace(/ at .*/, "");
}
