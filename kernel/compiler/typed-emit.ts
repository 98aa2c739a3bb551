import { dirname, join } from "node:path";
import ts from "typescript";
import { BoundedMap } from "../../scheduler/basics.ts";
import { isLocal, stampOf } from "../common/local-files.ts";
import { lookupsFor } from "./lookups.ts";

// The metadata of a decorator says whether a type is a string, a number or a class. That takes the files it comes from.

export interface Surroundings {
  /** Where the text's imports start from. */
  folder: string;
  /** Declarations of the types that it sees without importing them. */
  ambient?: string | undefined;
}

const parsed = new BoundedMap<string, ts.SourceFile | undefined>(5000);

function parseFile(name: string): ts.SourceFile | undefined {
  return parsed.obtain(`${name} ${stampOf(name)}`, () => {
    const text = ts.sys.readFile(name);
    return text === undefined ? undefined : ts.createSourceFile(name, text, ts.ScriptTarget.Latest);
  });
}

/** As `ts.transpileModule`, but it knows the user's own files. A package's types would take seconds to read. */
export function transpileWithTypes(
  text: string,
  { fileName = "", compilerOptions, transformers }: ts.TranspileOptions,
  { folder, ambient = "" }: Surroundings,
): ts.TranspileOutput {
  const inFolder = (name: string): string => join(folder, `[${name}`).replaceAll("\\", "/");
  const main = inFolder(fileName);
  const texts = new Map([
    [main, text],
    [inFolder("ambient.d.ts"), ambient],
  ]);
  const options: ts.CompilerOptions = { ...compilerOptions, isolatedModules: true, noLib: true, types: [] };
  const resolution = { moduleResolution: ts.ModuleResolutionKind.Bundler, module: ts.ModuleKind.Preserve };
  const resolve = (specifier: string, importer: string): ts.ResolvedModuleFull | undefined =>
    lookupsFor(specifier, dirname(importer))
      .map((lookup) => ts.resolveModuleName(lookup.specifier, importer, resolution, ts.sys).resolvedModule)
      .find((found) => found && isLocal(join(found.resolvedFileName)));
  const host: ts.CompilerHost = {
    ...ts.createCompilerHost(options),
    getSourceFile: (name, version) =>
      texts.has(name) ? ts.createSourceFile(name, texts.get(name)!, version) : parseFile(name),
    resolveModuleNameLiterals: (literals, importer) =>
      literals.map((literal) => ({ resolvedModule: resolve(literal.text, importer) })),
  };
  const program = ts.createProgram([...texts.keys()], options, host);
  const output: ts.TranspileOutput = { outputText: "" };
  const write = (name: string, written: string): void => {
    output[name.endsWith(".map") ? "sourceMapText" : "outputText"] = written;
  };
  program.emit(program.getSourceFile(main), write, undefined, false, transformers);
  return output;
}
