import { dirname } from "node:path";
import { readTextFile } from "../../protocol/text-file.ts";
import { positionAt, SourceError, syntaxErrorAt } from "./source-error.ts";
import { transpile, type Transpiled } from "./transpile.ts";
import { tsconfigFor } from "./tsconfig.ts";

export function transpileFile(file: string, format: "module" | "commonjs", sourceMap = false): Transpiled {
  const source = readTextFile(file);
  try {
    return transpile(source, {
      config: tsconfigFor(dirname(file)).options,
      jsx: file.endsWith("x"),
      format,
      sourceMap,
    });
  } catch (error) {
    throw error instanceof SourceError ? syntaxErrorAt(error.message, file, positionAt(source, error.offset)) : error;
  }
}
