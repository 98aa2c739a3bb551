import { isBuiltin } from "node:module";
import { dirname, isAbsolute, join } from "node:path";
import { pathToFileURL } from "node:url";
import { ownEntryFile } from "../../common/own-package.ts";
import { findPackage, packageNameOf } from "../../common/packages.ts";
import { compileFile } from "../../compiler/compile-file.ts";
import { followImportMap, packageStore, REMOTE_SPECIFIER } from "../../compiler/lookups.ts";
import { withAdvice } from "./advice.ts";
import { IMPORT_CONDITIONS, resolveFile } from "./resolve.ts";

// What `import` and `require` need once they load more than a built-in. It is loaded on first use.

export { readJson } from "../../compiler/read-source.ts";
export { withAdvice } from "./advice.ts";
export { typeTest } from "./exported-types.ts";
export { hasOnlyTypes, resolveFile } from "./resolve.ts";
export { installNeeded } from "./needed-packages.ts";
export { notePackage } from "./upgrades.ts";

/** For `import.meta.resolve`. As in Node, a path need not exist, but a package must. */
export function resolveUrl(specifier: string, importer: string): string {
  if (isBuiltin(specifier)) return specifier.replace(/^(node:)?/, "node:");
  const isPath = /^(\.\.?(\/|$)|\/)/.test(specifier);
  const isFolder = isPath && /(^|\/)\.*$/.test(specifier);
  const file = isFolder ? undefined : (ownEntryFile(specifier) ?? resolveFile(specifier, importer, IMPORT_CONDITIONS));
  if (file) return pathToFileURL(file).href;
  if (isPath || URL.canParse(specifier)) return new URL(specifier, pathToFileURL(importer)).href;
  const name = packageNameOf(specifier);
  if (name !== undefined && findPackage(name, dirname(importer))) {
    const unexported = new Error(`The package ${name} does not export '${specifier}'`);
    throw Object.assign(unexported, { code: "ERR_PACKAGE_PATH_NOT_EXPORTED" });
  }
  const error = new Error(`Cannot find package '${specifier}' imported from ${importer}`);
  throw withAdvice(Object.assign(error, { code: "ERR_MODULE_NOT_FOUND" }), specifier);
}

export function locatePackage(specifier: string, importer: string): string | undefined {
  const { mapped } = followImportMap(specifier, dirname(importer));
  if (!REMOTE_SPECIFIER.test(mapped)) return isAbsolute(mapped) ? mapped : undefined;
  const [first] = packageStore.load().lookupsOfPackage(mapped, dirname(importer)) ?? [];
  return first && join(first.folder, "node_modules", first.specifier);
}

/** The script is named like those of imported files, so that its stack frames are mapped the same way. */
export function toCommonJs(file: string, text?: string): string {
  return `${compileFile(file, "commonjs", { text }).code}\n//# sourceURL=${pathToFileURL(file).href}?commonjs`;
}
