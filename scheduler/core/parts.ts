import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

// What stays off the start-up path: code that loads on first use, and the first file of each thread.

/** The folder of the built files. All parts and shared chunks lie side by side in it. */
export const buildFolder = dirname(fileURLToPath(import.meta.url));

export const load = createRequire(import.meta.url);

/** A source file that is built into a file of its own. */
export interface Part<Module = unknown> {
  /** The same on every machine. */
  name: string;
  path: string;
  load(this: void): Module;
}

/**
 * Names a part by its source file, so that a wrong name is a type error. The function is never called, since `import`
 * cannot be waited for in synchronous code: `scripts/parts.js` finds it, and puts the built file's name in its place.
 */
export function part<Module>(source: () => Promise<Module>): Part<Module> {
  if (typeof source !== "string") throw new TypeError(`The build did not recognise the part ${String(source)}`);
  const path = pathOfPart(source);
  return { name: source, path, load: lazyPackage(path) };
}

export function pathOfPart(name: string): string {
  return join(buildFolder, `${name}.js`);
}

/** A function that loads a dependency on its first call. */
export function lazyPackage<Module>(specifier: string): () => Module {
  let module: Module | undefined;
  return () => (module ??= load(specifier) as Module);
}
