import { isBuiltin, syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { load } from "../../../scheduler/basics.ts";
import {
  currentContext,
  importerFor,
  registerModule,
  setOrigin,
  withAllMembers,
  type Origin,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { isLocal } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { ownBuiltInBefore } from "../process/drivers.ts";
import { existingFolder, mendWorkingFolder, NOTEBOOK_NAME, notebookFile } from "../thread/folder.ts";
import { FAILED_IMPORT, UNLINKED_IMPORT } from "./hook-messages.ts";
import { asModuleWork } from "./module-work.ts";
import { registerImportHooks } from "./register.ts";
import { forgetChangedFiles, loading, requireChanges } from "./require-hooks.ts";

export type Namespace = Record<string, unknown>;

/** The cells that have named themselves as modules. A file of that name goes first. */
export const cellModules = new Map<string, () => Promise<Namespace>>();

/** The latest import of each own file, by its path. */
export const importedFiles = new Map<string, { origin: Origin; value: Namespace }>();

let hooksRegistered = false;
let builtinsSynced = false;
let editions = 0;
/** The imports that have not succeeded. One that was stopped may never settle, so its scope tells. */
const unfinished = new Set<{ specifier: string; scope: Scope | undefined; failed: boolean }>();

/** Readies Node to import `specifier`. Gives the module itself if it is the kernel's own. */
export function prepareImport(specifier: string): Namespace | undefined {
  const own = ownEntryFile(specifier);
  if (own) return load(own) as Namespace;
  ownBuiltInBefore(specifier);
  // The kernel has replaced some functions of built-in modules.
  if (!builtinsSynced) syncBuiltinESMExports();
  builtinsSynced = true;
  if (isBuiltin(specifier)) return undefined;
  mendWorkingFolder();
  if (!hooksRegistered) registerImportHooks({ requireChanges });
  hooksRegistered = true;
  forgetChangedFiles();
  return undefined;
}

/** Installs what an import needs. Undefined if it can need nothing. */
export function installFor(specifier: string, importer: string): Promise<void> | undefined {
  const isMessage = specifier.startsWith(FAILED_IMPORT) || specifier.startsWith(UNLINKED_IMPORT);
  if (isMessage || isBuiltin(specifier) || ownEntryFile(specifier)) return undefined;
  return loading.load().installNeeded(specifier, importer);
}

/** The folder and path of the package that a specifier such as `npm:name` stands for. */
export function locatePackage(specifier: string, importer: string): string | undefined {
  return loading.load().locatePackage(specifier, importer);
}

/** Node puts the place of the import above the stack. */
function isPackageLackingName(error: unknown): boolean {
  const isUnlinked =
    error instanceof SyntaxError && /is a CommonJS module|not provide an export named/.test(error.message);
  return isUnlinked && /^.*[\\/]node_modules[\\/]/.test(error.stack ?? "");
}

/**
 * Imports from the notebook's folder. What an earlier import left broken, by failing or being stopped, loads afresh.
 */
async function importAfresh(specifier: string, options?: ImportCallOptions): Promise<Namespace> {
  const importer = importerFor(notebookFile());
  if (isBuiltin(specifier) || ownEntryFile(specifier)) return importer(specifier, options);
  if (specifier.startsWith(".")) existingFolder();
  for (const earlier of unfinished) {
    if (!earlier.failed && !earlier.scope?.reason) continue;
    unfinished.delete(earlier);
    await importer(FAILED_IMPORT + earlier.specifier);
  }
  return asModuleWork(async (letGo) => {
    const attempt = { specifier, scope: currentContext().scope, failed: false };
    unfinished.add(attempt);
    try {
      const module = await importer(specifier, options).catch(async (error: unknown) => {
        if (!isPackageLackingName(error)) throw error;
        // That is found before any of the code has run, so it is safe to try again.
        await importer(UNLINKED_IMPORT + specifier);
        return importer(specifier, options).finally(() => importer(FAILED_IMPORT));
      });
      unfinished.delete(attempt);
      loading.load().notePackage(specifier, notebookFile());
      letGo();
      return module;
    } catch (error) {
      attempt.failed = true;
      throw loading.load().withAdvice(error, specifier);
    }
  });
}

export function cellModule(specifier: string): Promise<Namespace> | undefined {
  const make = cellModules.get(specifier);
  return make && !loading.load().resolveFile(specifier, notebookFile(), []) ? make() : undefined;
}

export async function importWithOrigin(
  specifier: string,
  options?: ImportCallOptions,
): Promise<{ module: Namespace; origin: Origin }> {
  const referrer = notebookFile();
  const module = await importAfresh(specifier, options);
  const origin: Origin = {
    from: "import",
    specifier,
    referrer,
    path: [],
    attributes: options?.with,
    edition: ++editions,
  };
  if (ownEntryFile(specifier)) return { module, origin };
  registerModule(module, origin);
  const file = isBuiltin(specifier) ? undefined : loading.load().resolveFile(specifier, referrer, ["node", "import"]);
  if (file && isLocal(file)) importedFiles.set(file, { origin, value: module });
  if (withAllMembers(module, specifier) !== module) setOrigin(withAllMembers(module), origin);
  return { module, origin };
}

export function importCount(): number {
  return editions;
}

/** `import()` in a cell. */
export async function importFromNotebook(specifier: unknown, options?: ImportCallOptions): Promise<Namespace> {
  return cellModule(String(specifier)) ?? withAllMembers((await importWithOrigin(String(specifier), options)).module);
}

const metas = new Map<string, object>();

/** `import.meta` in a cell. */
export function importMetaIn(dirname: string): object {
  const filename = join(dirname, NOTEBOOK_NAME);
  const resolve = (specifier: string): string => loading.load().resolveUrl(String(specifier), notebookFile());
  if (!metas.has(dirname)) metas.set(dirname, { url: pathToFileURL(filename).href, filename, dirname, resolve });
  return metas.get(dirname)!;
}
