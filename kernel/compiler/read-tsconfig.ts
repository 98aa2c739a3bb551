import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { createFilesMatcher, createPathsMatcher, parseTsconfig, type TsConfigResult } from "get-tsconfig";
import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { readTextFile } from "../../protocol/text-file.ts";
import { NO_TSCONFIG, type ReadTsconfig, type Tsconfig } from "./tsconfig.ts";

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
  readonly paths = new Set<string>();

  override get(key: string): string | undefined {
    const path = /^readFileSync:(.*):utf8$/s.exec(key)?.[1];
    if (path !== undefined) this.paths.add(path);
    try {
      return path === undefined ? super.get(key) : readChecked(path);
    } catch (error) {
      this.problem = (error as Error).message;
      throw error;
    }
  }
}

/** One that is broken, or extends a package that is not installed, must not take the first file's settings away. */
function parseReferred(path: string, files: CheckedFiles): TsConfigResult["config"] {
  try {
    return parseTsconfig(path, files);
  } catch {
    return { files: [] };
  }
}

/** A project and all that it refers to, itself first. */
function projectsFrom(path: string, files: CheckedFiles): TsConfigResult[] {
  const projects: TsConfigResult[] = [];
  const paths = new Set([path]);
  for (const each of paths) {
    const config = each === path ? parseTsconfig(each, files) : parseReferred(each, files);
    projects.push({ path: each, config });
    for (const reference of config.references ?? []) {
      const target = resolve(dirname(each), reference.path);
      const file = target.endsWith(".json") ? target : join(target, "tsconfig.json");
      if (existsSync(file)) paths.add(file);
    }
  }
  return projects;
}

/**
 * Vite and others leave tsconfig.json empty but for references. A folder then follows the project that includes it. One
 * that none includes, as the notebook's may be, keeps the first file's options, and gets the `paths` of them all.
 */
function chooser(projects: TsConfigResult[]): ReadTsconfig["forFolder"] {
  const matchers = projects.map((project) => createPathsMatcher(project));
  const configs = projects.map(({ path, config }, index): Tsconfig => {
    const usable = index === 0 ? matchers : [matchers[index], matchers[0]];
    const aliases = (specifier: string): string[] => usable.flatMap((matcher) => matcher?.(specifier) ?? []);
    return { path, options: { ...projects[0]!.config.compilerOptions, ...config.compilerOptions }, aliases };
  });
  const includes = projects.length > 1 ? projects.map((project) => createFilesMatcher(project)) : [];
  return (folder) => configs[includes.findIndex((matches) => matches(join(folder, "file.ts")))] ?? configs[0]!;
}

export function readTsconfig(path: string): ReadTsconfig {
  const files = new CheckedFiles();
  let forFolder: ReadTsconfig["forFolder"];
  try {
    forFolder = chooser(projectsFrom(path, files));
  } catch (error) {
    const ignored = {
      ...NO_TSCONFIG,
      path,
      problem: `${path} is ignored: ${files.problem ?? (error as Error).message}`,
    };
    forFolder = () => ignored;
  }
  return { forFolder, files: [path, ...files.paths] };
}
