import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { parse } from "../../scheduler/syntax/index.ts";
import type { Transpiled } from "./transpile.ts";

// Transpiling is a third of what a small cell costs. Later steps need its output for the semicolons that it adds,
// and functions for one spelling whatever cell they are in. A line with neither can go without.

const NEEDS_TRANSPILING = /[\n\r\u2028\u2029{<@]|=>|\b(import|export|using|for|while)\b/;

/** Such a cell also means the same under every tsconfig.json. */
export function isOneLiner(source: string): boolean {
  return !NEEDS_TRANSPILING.test(source.trimEnd());
}

/** Undefined unless the cell is a one-liner of valid JavaScript. */
export function parseOneLiner(
  code: string,
  sourceMap = false,
): { transpiled: Transpiled; program: Oxc.Program } | undefined {
  if (!isOneLiner(code)) return undefined;
  const { program, errors } = parse(code, "js", { showSemanticErrors: true });
  if (errors.length > 0) return undefined;
  const mappings = sourceMap ? new MagicString(code).generateMap({ hires: "boundary" }).mappings : "";
  return { transpiled: { code, mappings }, program };
}
