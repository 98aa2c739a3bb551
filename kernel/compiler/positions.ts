import remapping from "@jridgewell/remapping";
import { decodedMappings, TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import { RUNTIME, TICK } from "../../scheduler/basics.ts";
import { compileCell, type CompileOptions } from "./compile-cell.ts";
import { compileFile, type CompiledFile } from "./compile-file.ts";
import { CELL_OPENING, FACTORY, GUARD, LOOP_BEGAN } from "./names.ts";
import { positionAt, type Position } from "./source-error.ts";
import { OPENING } from "./trailing-object.ts";

// Nothing keeps source maps: code is compiled again, with one, when an error or the debugger needs its positions.

/** A place in compiled code and the place as typed. All count from 0. */
type Mapping = [line: number, column: number, typedLine: number];

/** The head of a function, a closing bracket, or what is left of an import. */
const NOTHING_TO_RUN = new RegExp(`^\\s*(function ${FACTORY}|(export )?(async )?function\\b|\\}return\\[|[\\s;})]*$)`);

const ADDED_STATEMENT = new RegExp(
  `const (${GUARD}|${LOOP_BEGAN})=[^;]*;|${TICK}\\([~\\w]*\\);|(${GUARD}|${RUNTIME})\\.finalizers[.\\w]*--`,
  "g",
);

export class Positions {
  readonly #map: TraceMap;
  readonly #lines: string[];
  readonly #bracketed: Position | undefined;

  constructor(mappings: string, code: string, bracketed?: Position) {
    this.#map = new TraceMap(sourceMap(mappings));
    this.#lines = code.split("\n");
    this.#bracketed = bracketed;
  }

  /** Undefined for a line that the compiler added. */
  typed({ line, column }: Position): Position | undefined {
    const exact = traceSegment(this.#map, line - 1, column);
    // Text that the compiler put before a statement counts as its start.
    const segment =
      exact && exact.length > 1 ? exact : decodedMappings(this.#map)[line - 1]?.find(({ length }) => length > 1);
    if (!segment || segment.length === 1) return undefined;
    return { line: segment[2] + 1, column: this.#unshift(segment[2], segment[3]) };
  }

  /** Where to break for a line as typed, or for the next that has code. */
  breakpointFor(line: number): { at: Position; line: number } | undefined {
    const mappings = decodedMappings(this.#map).flatMap((segments, index) =>
      segments.flatMap((at, order): Mapping[] => (at.length === 1 ? [] : [[index, order === 0 ? 0 : at[0], at[2]]])),
    );
    const usable = mappings.filter(
      ([index, , typed]) => typed >= line - 1 && !NOTHING_TO_RUN.test(this.#lines[index] ?? ""),
    );
    const first = usable.reduce<Mapping | undefined>(
      (best, each) => (best && best[2] <= each[2] ? best : each),
      undefined,
    );
    return first && { at: { line: first[0] + 1, column: first[1] }, line: first[2] + 1 };
  }

  /** Whether the compiler's own code stands there, where a step has nothing to show. */
  isBookkeeping(position: Position): boolean {
    const text = this.#lines[position.line - 1] ?? "";
    const isAdded = [...text.matchAll(ADDED_STATEMENT)].some(
      ({ index, 0: { length } }) => index <= position.column && position.column < index + length,
    );
    return isAdded || text.startsWith(`}return[`) || text.startsWith(CELL_OPENING) || !this.typed(position);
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

function mappingsOf({ transpiled, edits }: CompiledFile): string {
  const edited = edits.generateMap({ hires: "boundary" }).mappings;
  return transpiled
    ? (remapping([sourceMap(edited), sourceMap(transpiled.mappings)], () => null).mappings as string)
    : edited;
}

export function positionsOfCell(source: string, options: CompileOptions): Positions {
  const compiled = compileCell(source, { ...options, sourceMap: true });
  const { code, bracketedAt } = compiled;
  return new Positions(
    mappingsOf(compiled),
    code,
    bracketedAt === undefined ? undefined : positionAt(source, bracketedAt),
  );
}

export function positionsOfFile(file: string, format: "module" | "commonjs"): Positions {
  const compiled = compileFile(file, format, { sourceMap: true });
  return new Positions(mappingsOf(compiled), compiled.code);
}
