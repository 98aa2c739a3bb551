import { dirname } from "node:path";
import { readTextFile } from "../../protocol/text-file.ts";
import { positionAt, SourceError, syntaxErrorAt } from "./source-error.ts";
import { transpile, type Transpiled } from "./transpile.ts";
import { tsconfigFor } from "./tsconfig.ts";
import { declareUnit } from "./unit.ts";

export function transpileFile(file: string, format: "module" | "commonjs", sourceMap = false): Transpiled {
  const text = readTextFile(file);
  const config = tsconfigFor(dirname(file)).options;
  const jsx = file.endsWith("x");
  try {
    const { code, mappings } = transpile(text, { config, jsx, format, sourceMap });
    return { code: code + declareUnit({ text, kind: format, jsx, config }), mappings };
  } catch (error) {
    throw error instanceof SourceError ? syntaxErrorAt(error.message, file, positionAt(text, error.offset)) : error;
  }
}
