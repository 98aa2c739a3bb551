import type * as Oxc from "oxc-parser";
import type { SourceUnit } from "../../scheduler/basics.ts";
import { comparing, summariseImport, walk, type Node } from "../../scheduler/syntax/index.ts";
import { definesClassFields } from "./transpile.ts";
import type { Tsconfig } from "./tsconfig.ts";

// A cache key sees a function's text and the values of its variables. The compiler builds more than that into a
// function, from the rest of its unit and from tsconfig.json. What this file returns goes into keys, so it is stored.

const { fingerprintOf } = comparing.load();
const JSX_PRAGMA = /@jsx\w*\s+[^\s*]+/g;

/** The compiler works out an enum's members, also from constants outside it. */
function usesOuterConstants({ body: { members } }: Oxc.TSEnumDeclaration): boolean {
  const own = new Set(members.flatMap(({ id }) => [...fingerprintOf(id).names]));
  const used = members.flatMap(({ initializer }) => (initializer ? [...fingerprintOf(initializer).names] : []));
  return used.some((name) => !own.has(name));
}

/** In CommonJS the variable is the whole module, and which export a name means is built in. */
function exportsBehind(names: ReadonlySet<string>, { body }: Oxc.Program): string[] {
  const bindings = body.flatMap((node) => (node.type === "ImportDeclaration" ? summariseImport(node).bindings : []));
  return bindings
    .filter(({ local }) => names.has(local))
    .map(({ local, imported = "*" }) => `${imported} as ${local}`)
    .sort();
}

/** What decides the meaning of a function besides its own text, and leaves no variable to show for it. */
export function surroundingsOf(fn: Node, names: ReadonlySet<string>, program: Oxc.Program, unit: SourceUnit): string[] {
  const config: Tsconfig["options"] = unit.config;
  const found = new Set(unit.kind === "commonjs" ? exportsBehind(names, program) : []);
  if (program.body.some((node) => "directive" in node && node.directive === "use strict")) found.add("strict");
  let hasJsx = false;
  let foldsConstants = false;
  walk(fn, (node) => {
    if (node.type === "PropertyDefinition" && !definesClassFields(config)) found.add("assigned fields");
    if (node.type === "Decorator" && config.experimentalDecorators) found.add("older decorators");
    // Types become values then.
    if (node.type === "Decorator" && config.emitDecoratorMetadata) found.add(unit.text);
    hasJsx ||= node.type === "JSXElement" || node.type === "JSXFragment";
    foldsConstants ||= node.type === "TSEnumDeclaration" && usesOuterConstants(node);
  });
  if (hasJsx) {
    const settings = [config.jsx, config.jsxFactory, config.jsxFragmentFactory, config.jsxImportSource];
    const pragmas = Array.from(unit.text.matchAll(JSX_PRAGMA), ([text]) => text.split(/\s+/));
    // The factory may be an import that the function does not name.
    const factories =
      unit.kind === "commonjs"
        ? exportsBehind(new Set([...settings, ...pragmas.flat()].map((word = "") => word.split(".")[0]!)), program)
        : [];
    found.add(JSON.stringify([settings, pragmas, factories]));
  }
  if (foldsConstants) found.add(fingerprintOf(program).fingerprint);
  return [...found];
}
