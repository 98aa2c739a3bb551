import remapping from "@jridgewell/remapping";
import { decodedMappings, TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import { compileCell, type CompileOptions } from "./compile-cell.ts";
import { compileFile, type CompiledFile } from "./compile-file.ts";
import { ADDED_STATEMENT, CELL_OPENING, FACTORY } from "./names.ts";
import { positionAt, type Position } from "./source-error.ts";
import { OPENING } from "./trailing-object.ts";

// Nothing keeps source maps: code is compiled again, with one, when an error or the debugger needs its positions.

/** A place in compiled code and the place as typed. All count from 0. */
type Mapping = [line: number, column: number, typedLine: number];

/** Text that was put in among what was typed, before that was compiled. */
type Insertion = Position & { length: number };

/** The head of a function, a closing bracket, or what is left of an import. */
const NOTHING_TO_RUN = new RegExp(`^\\s*(function ${FACTORY}|(export )?(async )?function\\b|\\}return\\[|[\\s;})]*$)`);

export class Positions {
  readonly #map: TraceMap;
  readonly #lines: string[];
  readonly #insertions: Insertion[];

  constructor(mappings: string, code: string, insertions: Insertion[] = []) {
    this.#map = new TraceMap(sourceMap(mappings));
    this.#lines = code.split("\n");
    this.#insertions = insertions;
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
    const before = this.#insertions.find((each) => each.line === line + 1 && column > each.column);
    return before ? Math.max(before.column, column - before.length) : column;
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

/** `lead` is the length of the kernel's own code at the start of `source`. */
export function positionsOfCell(source: string, options: CompileOptions, lead = 0): Positions {
  const compiled = compileCell(source, { ...options, sourceMap: true });
  const { code, bracketedAt } = compiled;
  const insertions = [{ line: 1, column: 0, length: lead }].filter(({ length }) => length > 0);
  if (bracketedAt !== undefined) insertions.push({ ...positionAt(source, bracketedAt), length: OPENING.length });
  return new Positions(mappingsOf(compiled), code, insertions);
}

export function positionsOfFile(file: string, format: "module" | "commonjs"): Positions {
  const compiled = compileFile(file, format, { sourceMap: true });
  return new Positions(mappingsOf(compiled), compiled.code);
}
