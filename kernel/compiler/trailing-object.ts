import tokensOf from "js-tokens";
import { isFunction, parse, walk, type Node, type Parsed } from "../../scheduler/syntax/index.ts";

export const OPENING = ";(";

type Range = [start: number, end: number];

/** All that a block can hold which could have been meant as an object: `{ a: { b: 1 } }`, `{ a, b }`. */
function readsAsObject(block: Node): boolean {
  let isSo = true;
  walk(block, (node) => {
    if (node.type === "BlockStatement") isSo &&= node.body.length <= 1;
    else isSo &&= /^(LabeledStatement|Identifier|ExpressionStatement)$/.test(node.type) || isFunction(node);
    return node.type === "BlockStatement" || node.type === "LabeledStatement";
  });
  return isSo;
}

function trailingBlock({ program }: Parsed): Range | undefined {
  const last = program.body.findLast(({ type }) => type !== "EmptyStatement");
  return last?.type === "BlockStatement" && readsAsObject(last) ? [last.start, last.end] : undefined;
}

/** For text that has no tree, as `{ a: 1, b: 2 }` has none. It is a guess, which the parser then checks. */
function trailingBraces(source: string): Range | undefined {
  const open: number[] = [];
  let range: Range | undefined;
  let offset = 0;
  for (const { type, value } of tokensOf(source)) {
    const isFiller = value === ";" || /^(WhiteSpace|LineTerminatorSequence)$|Comment$/.test(type);
    if (value === "{") open.push(offset);
    if (value === "}") range = [open.pop() ?? 0, offset + 1];
    else if (!isFiller) range = undefined;
    offset += value.length;
  }
  return range;
}

function isObject(text: string, lang: "ts" | "tsx"): boolean {
  const { program, errors } = parse(`(${text})`, lang);
  const [statement, ...more] = program.body;
  if (errors.length > 0 || more.length > 0 || statement?.type !== "ExpressionStatement") return false;
  const { expression } = statement;
  if (expression.type !== "ParenthesizedExpression" || expression.expression.type !== "ObjectExpression") return false;
  // `{ a = 1 }` parses as the start of a pattern.
  return !expression.expression.properties.some(
    (item) => item.type === "Property" && item.shorthand && item.end !== item.key.end,
  );
}

/** Whether braces after this text would begin a statement, and not be the body of its last one. */
function isWhole(text: string, lang: "ts" | "tsx"): boolean {
  const { program, errors } = parse(text, lang);
  const last = program.body.at(-1);
  return errors.length === 0 && (last && "declaration" in last ? last.declaration : last)?.type !== "TSDeclareFunction";
}

/**
 * Braces that end a cell are an object if they read as one, though JavaScript would take them for a block.
 * Gives the source with brackets around them, and the offset at which `OPENING` was put in.
 */
export function bracketTrailingObject(
  source: string,
  parsed: Parsed,
  lang: "ts" | "tsx" = "ts",
): { source: string; offset: number } | undefined {
  const range = parsed.errors.length === 0 ? trailingBlock(parsed) : trailingBraces(source);
  if (!range) return undefined;
  const [before, braces, after] = [source.slice(0, range[0]), source.slice(...range), source.slice(range[1])];
  if (!isObject(braces, lang) || !isWhole(before, lang)) return undefined;
  return { source: `${before}${OPENING}${braces})${after}`, offset: range[0] };
}
