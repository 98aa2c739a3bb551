import { compileFunction } from "node:vm";
import type { SourceUnit } from "../../core/compiled-code.ts";
import { host } from "../../core/host.ts";
import { comparing, outerReferences, parse, parseUnit, walk, type Node } from "../../syntax/index.ts";
import { withImportKeywords } from "../../travel/analysis.ts";
import { rewrite } from "./rewrite.ts";
import { transpile } from "./transpile.ts";

// Frozen: from a function as it runs today, by way of what the user wrote, to its source in format 1.

interface OldUnit {
  /** The source of each function, by where it begins in what was written. */
  sources: Map<number, () => string>;
  /** Makes one of the helpers that TypeScript declared, as for `using`. */
  helpers: Map<string, () => unknown>;
}

const units = new WeakMap<SourceUnit, OldUnit>();

function compile(unit: SourceUnit): OldUnit {
  const { functionsIn, pairFunctions, offsetsThrough } = comparing.load();
  const { text, kind, folder = "" } = unit;
  const written = functionsIn(parseUnit(unit), text);
  if (kind === "javascript") {
    const sources = new Map(written.map(({ node, start }) => [node.start, () => text.slice(start, node.end)]));
    return { sources, helpers: new Map() };
  }

  const { code, mappings } = transpile(unit);
  const { program } = parse(code);
  const shadowed = new Set(Object.values(unit.renamed ?? {}));
  const renamed = new Set(outerReferences(program).flatMap(({ name, node }) => (shadowed.has(name) ? [node] : [])));
  const sourceOf = (node: Node, start = node.start): string =>
    kind === "cell" ? rewrite(node, start, { code, folder, renamed }) : code.slice(start, node.end);

  const old: OldUnit = { sources: new Map(), helpers: new Map() };
  const toWritten = offsetsThrough({ mappings, input: text, output: code });
  for (const [{ node, start }, original] of pairFunctions(functionsIn(program, code), written, toWritten))
    old.sources.set(original.node.start, () => sourceOf(node, start));
  for (const statement of program.body) {
    const [{ id, init } = {}] = statement.type === "VariableDeclaration" ? statement.declarations : [];
    if (id?.type !== "Identifier" || !init || !code.startsWith(`(this && this.${id.name})`, init.start)) continue;
    old.helpers.set(id.name, () => compileFunction(`return ${sourceOf(init)}`).call({}) as unknown);
  }
  return old;
}

export function oldUnitOf(unit: SourceUnit): OldUnit {
  if (!units.has(unit)) units.set(unit, compile(unit));
  return units.get(unit)!;
}

/** Undefined if the user did not write the function. */
export function oldSourceOf(source: string, unit: SourceUnit): string | undefined {
  const written = host.findWritten?.(unit, withImportKeywords(source));
  return written && oldUnitOf(unit).sources.get(written.start)?.();
}

/** A source as it went into a parcel: with no computed key, and with stand-ins for `import` outside cells. */
export function asPacked(source: string, isCell: boolean): { source: string; free: string[]; usesImport: boolean } {
  const asFunction = parse(`(${source}\n)`);
  const isMethod = asFunction.errors.length > 0;
  const { program } = isMethod ? parse(`({${source}\n})`) : asFunction;
  const shift = isMethod ? 2 : 1;
  const packed = { source, usesImport: false };
  const replace = (start: number, end: number, text: string): void => {
    packed.source = packed.source.slice(0, start - shift) + text.padEnd(end - start) + packed.source.slice(end - shift);
  };
  let valueStart = 0;
  walk(program, (node) => {
    if (isMethod && node.type === "Property" && node.start === shift) {
      valueStart = node.value.start;
      if (node.computed) replace(node.key.start, node.key.end, "0");
    }
    const isMeta = node.type === "MetaProperty" && node.meta.name === "import";
    if (isCell || (!isMeta && node.type !== "ImportExpression")) return;
    packed.usesImport = true;
    if (isMeta) replace(node.start, node.end, "$mport_meta");
    else replace(node.start, node.start + "import".length, "$mport");
  });
  const references = outerReferences(program).filter(({ node }) => node.start >= valueStart);
  return { ...packed, free: [...new Set(references.map(({ name }) => name))] };
}
