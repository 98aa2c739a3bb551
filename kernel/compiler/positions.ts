import remapping from "@jridgewell/remapping";
import { decodedMappings, TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import { compileCell, type CompileOptions } from "./compile-cell.ts";
import { positionAt, type Position } from "./source-error.ts";
import { OPENING } from "./trailing-object.ts";
import { transpileFile } from "./transpile-file.ts";

// Nothing keeps source maps: code is compiled again, with one, when an error or the debugger needs its positions.

/** A place in compiled code and the place as typed. All count from 0. */
export type Mapping = [line: number, column: number, typedLine: number, typedColumn: number];

export class Positions {
  readonly #map: TraceMap;
  readonly #bracketed: Position | undefined;

  constructor(map: TraceMap, bracketed?: Position) {
    this.#map = map;
    this.#bracketed = bracketed;
  }

  /** Undefined for a line that the compiler added. */
  typed({ line, column }: Position): Position | undefined {
    const segment = traceSegment(this.#map, line - 1, column) ?? decodedMappings(this.#map)[line - 1]?.[0];
    if (!segment || segment.length === 1) return undefined;
    return { line: segment[2] + 1, column: this.#unshift(segment[2], segment[3]) };
  }

  all(): Mapping[] {
    return decodedMappings(this.#map).flatMap((segments, line) =>
      segments.flatMap((at): Mapping[] => (at.length === 1 ? [] : [[line, at[0], at[2], this.#unshift(at[2], at[3])]])),
    );
  }

  #unshift(line: number, column: number): number {
    const bracketed = this.#bracketed;
    const isAfter = bracketed && bracketed.line === line + 1 && column > bracketed.column;
    return isAfter ? Math.max(bracketed.column, column - OPENING.length) : column;
  }
}

function sourceMap(mappings: string) {
  return { version: 3 as const, sources: ["source"], names: [], mappings };
}

export function positionsOfCell(source: string, options: CompileOptions): Positions {
  const { transpiled, edits, bracketedAt } = compileCell(source, { ...options, sourceMap: true });
  const edited = sourceMap(edits.generateMap({ hires: "boundary" }).mappings);
  const { mappings } = remapping([edited, sourceMap(transpiled.mappings)], () => null);
  const bracketed = bracketedAt === undefined ? undefined : positionAt(source, bracketedAt);
  return new Positions(new TraceMap(sourceMap(mappings as string)), bracketed);
}

export function positionsOfFile(file: string, format: "module" | "commonjs"): Positions {
  return new Positions(new TraceMap(sourceMap(transpileFile(file, format, true).mappings)));
}
