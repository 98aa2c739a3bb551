import { parse } from "../../scheduler/syntax/index.ts";

export const OPENING = ";(";
/** Each candidate costs two parses, and a real one is nearly always the last or the first. */
const MOST_TRIES = 3;

/**
 * Braces that end a cell are an object wherever they can be one, though JavaScript would take them for a block.
 * Gives the source with brackets around them, and the offset at which `OPENING` was put in.
 */
export function bracketTrailingObject(source: string): { source: string; offset: number } | undefined {
  const end = source.lastIndexOf("}") + 1;
  if (end === 0 || !/^[\s;]*(\/\/.*\s*)*$/.test(source.slice(end))) return undefined;
  const starts = [...source.matchAll(/^\{|(?:;|\*\/)[ \t]*\{/gm)].map((match) => match.index + match[0].length - 1);
  const first = /^(?:\s|\/\/.*\n)*\{/.exec(source)?.[0].length;
  for (const offset of new Set([...(first ? [first - 1] : []), ...starts.slice(-MOST_TRIES).toReversed()])) {
    const object = parse(`(${source.slice(offset, end)})`, "ts");
    const [statement, ...more] = object.program.body;
    if (object.errors.length > 0 || more.length > 0 || statement?.type !== "ExpressionStatement") continue;
    const { expression } = statement;
    if (expression.type !== "ParenthesizedExpression" || expression.expression.type !== "ObjectExpression") continue;
    // `{ a = 1 }` parses as the start of a pattern.
    if (
      expression.expression.properties.some(
        (item) => item.type === "Property" && item.shorthand && item.end !== item.key.end,
      )
    )
      continue;
    const before = parse(source.slice(0, offset), "ts");
    const last = before.program.body.at(-1);
    const isBody = (last && "declaration" in last ? last.declaration : last)?.type === "TSDeclareFunction";
    if (before.errors.length > 0 || isBody) continue;
    return { source: `${source.slice(0, offset)}${OPENING}${source.slice(offset, end)})${source.slice(end)}`, offset };
  }
  return undefined;
}
