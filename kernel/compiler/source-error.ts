export const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

/** Lines count from 1, columns from 0. */
export interface Position {
  line: number;
  column: number;
}

export function positionAt(source: string, offset: number): Position {
  const lines = source.slice(0, offset).split(LINE_BREAK);
  return { line: lines.length, column: lines.at(-1)!.length };
}

/** Code that could not be compiled. */
export class SourceError extends Error {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}

/** A SyntaxError whose only stack frame is the place of the mistake. */
export function syntaxErrorAt(message: string, place: string, { line, column }: Position): SyntaxError {
  const error = new SyntaxError(message);
  error.stack = `SyntaxError: ${message}\n    at ${place}:${line}:${column + 1}`;
  return error;
}
