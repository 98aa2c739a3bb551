import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { outerReferences, parse, type Node } from "../../scheduler/syntax/index.ts";
import { SHADOW_SUFFIX } from "./names.ts";
import { renamer } from "./renaming.ts";
import { operandsOfTypeof } from "./variable-keys.ts";

/** Gives one of the user's files the `Deno` that cells have. Returns the identifiers that were renamed for it. */
export function offerDeno(program: Oxc.Program, edits: MagicString): Set<Node> {
  if (!edits.original.includes("Deno")) return new Set();
  const tested = operandsOfTypeof(program);
  const uses = outerReferences(program).filter(
    ({ name, node, isDeclared }) => name === "Deno" && !isDeclared && !tested.has(node),
  );
  const rename = renamer(program, edits);
  for (const { node, name } of uses) rename(node, name + SHADOW_SUFFIX);
  return new Set(uses.map(({ node }) => node));
}

/** The same for a module that is not compiled. */
export function withDeno(text: string): string {
  if (!text.includes("Deno")) return text;
  const edits = new MagicString(text);
  offerDeno(parse(text).program, edits);
  return edits.toString();
}
