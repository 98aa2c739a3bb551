import { isBuiltin } from "node:module";
import { basename, dirname, join } from "node:path";
import type * as OxcResolver from "oxc-resolver";
import { nativePackage } from "../../../scheduler/basics.ts";
import { TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { lookupsFor } from "../../compiler/lookups.ts";

export const IMPORT_CONDITIONS = ["node", "import", "module-sync"];

const oxc = nativePackage<typeof OxcResolver>("oxc-resolver");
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

/** Finds a file as TypeScript users expect: without its extension, written as .js, or by an alias. */
export function resolveFile(specifier: string, importer: string, conditions: readonly string[]): string | undefined {
  const resolver = resolverFor(conditions);
  for (const lookup of lookupsFor(specifier, dirname(importer))) {
    const { path } = resolver.sync(lookup.folder, lookup.specifier);
    if (path) return path;
  }
  return undefined;
}

/** The file that says which types a module has: its own if it is TypeScript, or else its declarations. */
export function resolveTypes(specifier: string, importer: string): string | undefined {
  const file = resolveFile(specifier, importer, IMPORT_CONDITIONS);
  if (file && TYPESCRIPT_FILE.test(file)) return file;
  const resolver = resolverFor(IMPORT_CONDITIONS);
  const found = lookupsFor(specifier, dirname(importer)).map(
    (lookup) => resolver.resolveDtsSync(join(lookup.folder, basename(importer)), lookup.specifier).path,
  );
  return found.find((path) => path && TYPESCRIPT_FILE.test(path));
}

/** Whether there are declarations for it, but nothing to run. */
export function hasOnlyTypes(specifier: string, importer: string): boolean {
  if (isBuiltin(specifier) || ownEntryFile(specifier)) return false;
  return !resolveFile(specifier, importer, IMPORT_CONDITIONS) && resolveTypes(specifier, importer) !== undefined;
}
