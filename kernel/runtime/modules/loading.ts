import { pathToFileURL } from "node:url";
import { transpileFile } from "../../compiler/transpile-file.ts";

// What `require` needs for the user's own files. It is loaded on first use.

export { resolveFile } from "./resolve.ts";

/** The script is named like those of imported files, so that its stack frames are mapped the same way. */
export function toCommonJs(file: string): string {
  return `${transpileFile(file, "commonjs").code}\n//# sourceURL=${pathToFileURL(file).href}?commonjs`;
}
