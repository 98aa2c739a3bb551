import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** The folder of the built files. All entry points and shared chunks lie side by side in it. */
export const buildFolder = dirname(fileURLToPath(import.meta.url));

export const load = createRequire(import.meta.url);

export function entryPath(name: string): string {
  return join(buildFolder, `${name}.js`);
}

/** A function that loads a dependency on its first call, which keeps it off the start-up path. */
export function lazyPackage<Module>(specifier: string): () => Module {
  let module: Module | undefined;
  return () => (module ??= load(specifier) as Module);
}

/** The same for one of the build's own entry points. */
export function lazyEntry<Module>(name: string): () => Module {
  return lazyPackage(entryPath(name));
}
