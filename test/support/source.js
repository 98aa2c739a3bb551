import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { tsImport } from "tsx/esm/api";
import { root } from "./machine.js";

/** Imports a source file, for the few units that cannot be reached through the built package. */
export function importSource(path) {
  return tsImport(pathToFileURL(join(root, path)).href, import.meta.url);
}
