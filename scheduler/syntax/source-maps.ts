import { TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import { lastIndexUpTo } from "./search.ts";

const ANY_LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/g;

function lineStarts(text: string, lineBreak: RegExp): number[] {
  return [0, ...Array.from(text.matchAll(lineBreak), (match) => match.index + match[0].length)];
}

/**
 * Gives the function that takes an offset in `output` to the offset in `input` that it came from. It answers only for a
 * place that the map names exactly, since the nearest one may belong to another function.
 */
export function offsetsThrough(
  { mappings, input, output }: { mappings: string; input: string; output: string },
  lineBreak = ANY_LINE_BREAK,
): (offset: number) => number | undefined {
  const map = new TraceMap({ version: 3, sources: ["input"], names: [], mappings });
  const inputLines = lineStarts(input, lineBreak);
  const outputLines = lineStarts(output, lineBreak);
  return (offset) => {
    const line = lastIndexUpTo(outputLines, offset, (start) => start);
    const column = offset - outputLines[line]!;
    const segment = traceSegment(map, line, column);
    return segment && segment.length > 1 && segment[0] === column ? inputLines[segment[2]!]! + segment[3]! : undefined;
  };
}
