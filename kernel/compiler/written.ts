import type * as Oxc from "oxc-parser";
import type { SourceUnit, WrittenFunction } from "../../scheduler/basics.ts";
import { comparing, parse, parseUnit, type Node } from "../../scheduler/syntax/index.ts";
import { compileCell } from "./compile-cell.ts";
import { surroundingsOf } from "./surroundings.ts";
import { transpile } from "./transpile.ts";

// The way back from a compiled function to what the user wrote. Nothing is kept for it but the unit's text: that is
// compiled again, with source maps, and the function is looked up by its source.

interface Originals {
  program: Oxc.Program;
  bySource: Map<string, Node>;
}

const { fingerprintOf, functionsIn, offsetsThrough, pairFunctions } = comparing.load();
const originals = new WeakMap<SourceUnit, Originals>();

function compileAgain(unit: SourceUnit): { code: string; toWritten: (offset: number) => number | undefined } {
  const { text, kind, jsx, config, folder = "" } = unit;
  if (kind !== "cell") {
    const format = kind === "commonjs" ? kind : "module";
    const { code, mappings } = transpile(text, { config, jsx, format, sourceMap: true });
    return { code, toWritten: offsetsThrough({ mappings, input: text, output: code }) };
  }
  const renamed = new Set(Object.values(unit.renamed ?? {}));
  const isRenamed = (name: string): boolean => renamed.has(name);
  const { code, transpiled, edits } = compileCell(text, {
    config,
    folder,
    declarations: unit.isShared ? "shared" : "local",
    isReserved: isRenamed,
    isShadowed: isRenamed,
    // It changes only code outside functions.
    isPrivate: () => false,
    sourceMap: true,
  });
  const { mappings } = edits.generateMap({ hires: "boundary" });
  const toTranspiled = offsetsThrough({ mappings, input: transpiled.code, output: code }, /\n/g);
  const toText = offsetsThrough({ mappings: transpiled.mappings, input: text, output: transpiled.code });
  const toWritten = (offset: number): number | undefined => {
    const between = toTranspiled(offset);
    return between === undefined ? undefined : toText(between);
  };
  return { code, toWritten };
}

function originalsOf(unit: SourceUnit): Originals {
  const { code, toWritten } = compileAgain(unit);
  const program = parseUnit(unit);
  // A cell is the body of a function.
  const compiled = parse(code, "js", unit.kind === "cell" ? { sourceType: "commonjs" } : {}).program;
  const bySource = new Map<string, Node>();
  for (const [{ start, node }, original] of pairFunctions(
    functionsIn(compiled, code),
    functionsIn(program, unit.text),
    toWritten,
  )) {
    const source = code.slice(start, node.end);
    bySource.set(source, original.node);
    // A method that is sent to a thread loses its computed key.
    if ("computed" in node && node.computed && "key" in node) {
      const blanked = "0".padEnd(node.key.end - node.key.start);
      bySource.set(code.slice(start, node.key.start) + blanked + code.slice(node.key.end, node.end), original.node);
    }
  }
  return { program, bySource };
}

export function findWritten(unit: SourceUnit, source: string): WrittenFunction | undefined {
  if (!originals.has(unit)) originals.set(unit, originalsOf(unit));
  const { program, bySource } = originals.get(unit)!;
  const node = bySource.get(source);
  if (!node) return undefined;
  const { fingerprint, names } = fingerprintOf(node);
  return { start: node.start, names, fingerprint: [fingerprint, ...surroundingsOf(node, names, program, unit)].join() };
}
