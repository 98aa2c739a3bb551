import { pathToFileURL } from "node:url";
import { compileFile } from "../../compiler/compile-file.ts";

// What `require` needs for the user's own files. It is loaded on first use.

export { resolveFile } from "./resolve.ts";

/** The script is named like those of imported files, so that its stack frames are mapped the same way. */
export function toCommonJs(file: string, text?: string): string {
  return `${compileFile(file, "commonjs", { text }).code}\n//# sourceURL=${pathToFileURL(file).href}?commonjs`;
}
