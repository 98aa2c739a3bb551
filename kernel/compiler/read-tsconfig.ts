import { createPathsMatcher, parseTsconfig } from "get-tsconfig";
import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { readTextFile } from "../../protocol/text-file.ts";
import { NO_TSCONFIG, type Tsconfig } from "./tsconfig.ts";

function readChecked(path: string): string {
  const text = readTextFile(path);
  const errors: ParseError[] = [];
  const settings: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  // In a comment a letter of some code page does no harm.
  if (JSON.stringify(settings ?? "").includes("\uFFFD"))
    throw new Error(`${path} has text that is not UTF-8. Save it as UTF-8.`);
  const [error] = errors;
  if (!error) return text;
  const line = text.slice(0, error.offset).split("\n").length;
  throw new Error(`${printParseErrorCode(error.error)} in line ${line} of ${path}`);
}

/** get-tsconfig reads only UTF-8 and passes over syntax errors, but it asks its cache before it reads a file. */
class CheckedFiles extends Map<string, string> {
  /** Kept because get-tsconfig puts its own message in the place of any other. */
  problem: string | undefined;

  override get(key: string): string | undefined {
    const path = /^readFileSync:(.*):utf8$/s.exec(key)?.[1];
    try {
      return path === undefined ? super.get(key) : readChecked(path);
    } catch (error) {
      this.problem = (error as Error).message;
      throw error;
    }
  }
}

export function readTsconfig(path: string): Tsconfig {
  const files = new CheckedFiles();
  try {
    const config = parseTsconfig(path, files);
    const matcher = createPathsMatcher({ path, config });
    return { path, options: config.compilerOptions ?? {}, aliases: (specifier) => matcher?.(specifier) ?? [] };
  } catch (error) {
    return { ...NO_TSCONFIG, path, problem: `${path} is ignored: ${files.problem ?? (error as Error).message}` };
  }
}
