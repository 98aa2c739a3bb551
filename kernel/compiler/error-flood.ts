import { readCell } from "./read-cell.ts";
import { countErrors } from "./transpile.ts";

// For each error that it reports, oxc reads the text up to there. So a long text that is full of errors would take
// quadratic time, and only its first error is wanted.

const PIECE = 16_000;
const LONG = 4 * PIECE;
const MANY_ERRORS = 30;

/** Where a statement seems to begin, from `offset` on. */
function nextCut(text: string, offset: number): number {
  const found = text.slice(offset, offset + PIECE).search(/[;\n]\s?[\w$]/);
  return Math.min(offset + found + 1, text.length);
}

/** Whole statements from the start of a long text, up to where errors abound. Undefined if they do not. */
export function startOfErrorFlood(text: string): string | undefined {
  if (text.length < LONG) return undefined;
  for (let start = 0, end = nextCut(text, PIECE); end < text.length; start = end, end = nextCut(text, end + PIECE)) {
    if (countErrors(text.slice(start, end)) < MANY_ERRORS) continue;
    const head = text.slice(0, end);
    // The piece may lie inside a string.
    return readCell(head).program.body.length > 0 ? head : undefined;
  }
  return undefined;
}
