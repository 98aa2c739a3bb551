import { createRequire } from "node:module";

const byFile = new WeakMap<ImportMeta, object>();

/** What CommonJS would give a file. See `compiler/commonjs-names.ts`. */
export function commonJsNamesOf(meta: ImportMeta): object {
  const { filename, dirname } = meta;
  if (!byFile.has(meta)) {
    const module = { id: filename, filename, path: dirname, exports: {} };
    byFile.set(meta, { require: createRequire(filename), module, __filename: filename, __dirname: dirname });
  }
  return byFile.get(meta)!;
}
