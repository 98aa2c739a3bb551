import type * as Oxc from "oxc-parser";
import type { SourceUnit, WrittenFunction } from "../../scheduler/basics.ts";
import { comparing, parseModuleOrBody, parseUnit, type FunctionPlace } from "../../scheduler/syntax/index.ts";
import { withoutTypes } from "./blank-types.ts";
import { compileCell } from "./compile-cell.ts";
import { compileUnit, type CompiledFile } from "./compile-file.ts";
import type { Outline } from "./merging.ts";
import { surroundingsOf } from "./surroundings.ts";

// The way back from a compiled function to what the user wrote. Nothing is kept for it but the unit's text: that is
// compiled again, with source maps, and the function is looked up by its source.

/** A unit at each step: as it runs, as plain JavaScript, and as written. */
interface Steps {
  code: string;
  plain: string;
  toPlain: (offset: number) => number | undefined;
  toWritten: (offset: number) => number | undefined;
}

const { fingerprintOf, functionsIn, offsetsThrough, pairFunctions } = comparing.load();
const originals = new WeakMap<SourceUnit, { program: Oxc.Program; bySource: Map<string, FunctionPlace> }>();
const plainSources = new WeakMap<SourceUnit, { plain: string; bySource: Map<string, FunctionPlace> }>();

function compileCellAgain(unit: SourceUnit): CompiledFile {
  const { text, config, folder = "", isShared, renamed = {}, offered = [] } = unit;
  const names = new Set(Object.values(renamed).filter((name) => !offered.includes(name)));
  const isRenamed = (name: string): boolean => names.has(name);
  const continued = new Map<string, Outline[]>(Object.entries(unit.continued ?? {}));
  return compileCell(text, {
    config,
    folder,
    declarations: isShared ? "shared" : "local",
    isReserved: isRenamed,
    isShadowed: isRenamed,
    isOffered: (name) => offered.includes(name),
    earlierOutlines: (name) => continued.get(name),
    // It changes only code outside functions.
    isPrivate: () => false,
    sourceMap: true,
  });
}

function compileAgain(unit: SourceUnit): Steps {
  const { code, transpiled, edits } =
    unit.kind === "cell" ? compileCellAgain(unit) : compileUnit(unit, { sourceMap: true });
  const plain = edits.original;
  const toPlain = offsetsThrough(
    { mappings: edits.generateMap({ hires: "boundary" }).mappings, input: plain, output: code },
    /\n/g,
  );
  if (!transpiled) return { code, plain, toPlain, toWritten: toPlain };
  const toText = offsetsThrough({ mappings: transpiled.mappings, input: unit.text, output: plain });
  const toWritten = (offset: number): number | undefined => {
    const between = toPlain(offset);
    return between === undefined ? undefined : toText(between);
  };
  return { code, plain, toPlain, toWritten };
}

function functionsOf(code: string): FunctionPlace[] {
  return functionsIn(parseModuleOrBody(code).program, code);
}

/** The earlier form of each function in `code`, by its source. */
function pairBySource(code: string, earlier: FunctionPlace[], toEarlier: Steps["toPlain"]): Map<string, FunctionPlace> {
  const bySource = new Map<string, FunctionPlace>();
  for (const [{ start, node }, original] of pairFunctions(functionsOf(code), earlier, toEarlier)) {
    bySource.set(code.slice(start, node.end), original);
    // A method that is sent to a thread loses its computed key.
    if ("computed" in node && node.computed && "key" in node) {
      const blanked = "0".padEnd(node.key.end - node.key.start);
      bySource.set(code.slice(start, node.key.start) + blanked + code.slice(node.key.end, node.end), original);
    }
  }
  return bySource;
}

function originalsOf(unit: SourceUnit): { program: Oxc.Program; bySource: Map<string, FunctionPlace> } {
  if (!originals.has(unit)) {
    const { code, toWritten } = compileAgain(unit);
    const program = parseUnit(unit);
    originals.set(unit, { program, bySource: pairBySource(code, functionsIn(program, unit.text), toWritten) });
  }
  return originals.get(unit)!;
}

/** The function as it was written, less its types. If that is not JavaScript, as it was transpiled. */
export function findPlainSource(unit: SourceUnit, source: string): string | undefined {
  const place = originalsOf(unit).bySource.get(source);
  return (place && withoutTypes(unit, place)) ?? findTranspiled(unit, source);
}

function findTranspiled(unit: SourceUnit, source: string): string | undefined {
  if (!plainSources.has(unit)) {
    const { code, plain, toPlain } = compileAgain(unit);
    plainSources.set(unit, { plain, bySource: pairBySource(code, functionsOf(plain), toPlain) });
  }
  const { plain, bySource } = plainSources.get(unit)!;
  const place = bySource.get(source);
  return place && plain.slice(place.start, place.node.end);
}

export function findWritten(unit: SourceUnit, source: string): WrittenFunction | undefined {
  const { program, bySource } = originalsOf(unit);
  const node = bySource.get(source)?.node;
  if (!node) return undefined;
  const { fingerprint, names } = fingerprintOf(node);
  return { start: node.start, names, fingerprint: [fingerprint, ...surroundingsOf(node, names, program, unit)].join() };
}
