import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { BoundedMap, part } from "../../../scheduler/basics.ts";
import { isCancellation } from "../../../scheduler/embedding.ts";
import { modulesNamedIn } from "../../../scheduler/syntax/index.ts";
import { isLocal, stampOf, TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { jsxSettingsOfFile } from "../../compiler/jsx.ts";
import { followImportMap, REMOTE_SPECIFIER } from "../../compiler/lookups.ts";
import { hasJsx, readSource } from "../../compiler/read-source.ts";
import { IMPORT_CONDITIONS, resolveFile } from "./resolve.ts";

// Node's hooks can neither print under a cell nor be stopped. So what an import will need is installed before it
// begins.

interface Named {
  specifier: string;
  isDynamic: boolean;
}

const installer = part(() => import("./install.ts"));
const namedByFile = new BoundedMap<string, Named[]>(10_000);

function namedIn(file: string): Named[] {
  try {
    const text = readSource(file);
    const isJsx = hasJsx(file, text);
    const source = isJsx ? jsxSettingsOfFile(file, text).jsxImportSource : undefined;
    const runtime = source ? [{ specifier: `${source}/jsx-runtime`, isDynamic: true }] : [];
    return [...modulesNamedIn(text, isJsx ? "tsx" : "ts"), ...runtime];
  } catch {
    // The import itself will say what is wrong with the file.
    return [];
  }
}

function ownFileOf(specifier: string, importer: string): string | undefined {
  const path = specifier.startsWith("file:") ? fileURLToPath(specifier) : specifier.replace(/\?.*/s, "");
  const file = resolveFile(path, importer, IMPORT_CONDITIONS);
  return file && isLocal(file) && (TYPESCRIPT_FILE.test(file) || /\.[mc]?js$/.test(file)) ? file : undefined;
}

/** Installs each `npm:` package, or the like, that is named by `first` or by the own files that it leads to. */
export async function installNeeded(first: string, firstImporter: string): Promise<void> {
  const waiting = [{ specifier: first, importer: firstImporter, isDynamic: false }];
  const seen = new Set<string>();
  for (const { specifier, importer, isDynamic } of waiting) {
    if (isBuiltin(specifier)) continue;
    const { mapped } = followImportMap(specifier, dirname(importer));
    if (REMOTE_SPECIFIER.test(mapped)) {
      try {
        await installer.load().ensureInstalled(mapped, dirname(importer));
      } catch (error) {
        // The code may never get there.
        if (!isDynamic || isCancellation(error)) throw error;
      }
      continue;
    }
    const file = ownFileOf(specifier, importer);
    if (!file || seen.has(file)) continue;
    seen.add(file);
    for (const next of namedByFile.obtain(`${file} ${stampOf(file)}`, () => namedIn(file)))
      waiting.push({ specifier: next.specifier, importer: file, isDynamic: isDynamic || next.isDynamic });
  }
}
