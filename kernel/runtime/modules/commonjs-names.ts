import { createRequire } from "node:module";
import { isEntryFile } from "./entry-file.ts";

const byFile = new WeakMap<ImportMeta, object>();

/** What CommonJS would give a file. See `compiler/commonjs-names.ts`. */
export function commonJsNamesOf(meta: ImportMeta): object {
  const { filename, dirname } = meta;
  if (!byFile.has(meta)) {
    const module = { id: filename, filename, path: dirname, exports: {} };
    const require = createRequire(filename);
    if (isEntryFile(filename)) require.main = module as NodeJS.Module;
    byFile.set(meta, { require, module, __filename: filename, __dirname: dirname });
  }
  return byFile.get(meta)!;
}
