import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import type * as OxcResolver from "oxc-resolver";
import { lazyPackage } from "../../../scheduler/basics.ts";
import { TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { tsconfigFor } from "../../compiler/tsconfig.ts";

export const IMPORT_CONDITIONS = ["node", "import", "module-sync"];

const oxc = lazyPackage<typeof OxcResolver>("oxc-resolver");
const resolvers = new Map<string, OxcResolver.ResolverFactory>();

function resolverFor(conditions: readonly string[]): OxcResolver.ResolverFactory {
  let resolver = resolvers.get(conditions.join());
  if (!resolver) {
    resolver = new (oxc().ResolverFactory)({
      conditionNames: [...conditions],
      mainFields: ["main", "module"],
      extensions: [".ts", ".tsx", ".js", ".mts", ".mjs", ".cts", ".cjs", ".jsx", ".json", ".node"],
      extensionAlias: { ".js": [".js", ".ts", ".tsx"], ".mjs": [".mjs", ".mts"], ".cjs": [".cjs", ".cts"] },
    });
    resolvers.set(conditions.join(), resolver);
  }
  // Files come and go while a notebook runs, and packages are installed.
  resolver.clearCache();
  return resolver;
}

/** Finds a file as TypeScript users expect: without its extension, written as .js, or through tsconfig's `paths`. */
export function resolveFile(specifier: string, importer: string, conditions: readonly string[]): string | undefined {
  const folder = dirname(importer);
  const resolver = resolverFor(conditions);
  for (const candidate of [...tsconfigFor(folder).aliases(specifier), specifier]) {
    const { path } = resolver.sync(folder, candidate);
    if (path) return path;
  }
  return undefined;
}

/** The file that says which types a module has: its own if it is TypeScript, or else its declarations. */
export function resolveTypes(specifier: string, importer: string): string | undefined {
  const file = resolveFile(specifier, importer, IMPORT_CONDITIONS);
  if (file && TYPESCRIPT_FILE.test(file)) return file;
  const resolver = resolverFor(IMPORT_CONDITIONS);
  const candidates = [...tsconfigFor(dirname(importer)).aliases(specifier), specifier];
  const found = candidates.map((candidate) => resolver.resolveDtsSync(importer, candidate).path);
  return found.find((path) => path && TYPESCRIPT_FILE.test(path));
}

/** Whether there are declarations for it, but nothing to run. */
export function hasOnlyTypes(specifier: string, importer: string): boolean {
  if (isBuiltin(specifier) || ownEntryFile(specifier)) return false;
  return !resolveFile(specifier, importer, IMPORT_CONDITIONS) && resolveTypes(specifier, importer) !== undefined;
}
