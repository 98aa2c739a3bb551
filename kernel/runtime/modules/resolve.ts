import { dirname } from "node:path";
import type * as OxcResolver from "oxc-resolver";
import { lazyPackage } from "../../../scheduler/basics.ts";
import { tsconfigFor } from "../../compiler/tsconfig.ts";

const oxc = lazyPackage<typeof OxcResolver>("oxc-resolver");
const resolvers = new Map<string, OxcResolver.ResolverFactory>();

function resolverFor(conditions: readonly string[]): OxcResolver.ResolverFactory {
  let resolver = resolvers.get(conditions.join());
  if (!resolver) {
    resolver = new (oxc().ResolverFactory)({
      conditionNames: [...conditions],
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
