import nodeModule, { isBuiltin, syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { load, part } from "../../../scheduler/basics.ts";
import {
  currentContext,
  detached,
  importerFor,
  registerModule,
  type Origin,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { FAILED_IMPORT } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { kernel } from "../thread/current.ts";
import { ownHttp, USES_HTTP } from "../process/requests.ts";
import type { HookData } from "./import-hooks.ts";
import { asModuleWork } from "./module-work.ts";
import { forgetChangedFiles, requireChanges } from "./require-hooks.ts";

export type Namespace = Record<string, unknown>;

const importHooks = part(() => import("./import-hooks.ts"));
let hooksRegistered = false;
let builtinsSynced = false;
let editions = 0;
/** The imports that have not succeeded. One that was stopped may never settle, so its scope tells. */
const unfinished = new Set<{ specifier: string; scope: Scope | undefined; failed: boolean }>();

/** Cells import and require as if they were this file. */
export function notebookFile(): string {
  return join(kernel().folder, "[notebook]");
}

/** Not at start-up: before Node 22.15 the hooks need a thread, which costs time and memory. */
function registerHooks(): void {
  hooksRegistered = true;
  const data: HookData = { notebook: pathToFileURL(notebookFile()).href, requireChanges };
  const { registerHooks: registerInThread } = nodeModule as { registerHooks?: (hooks: object) => void };
  if (registerInThread) {
    const hooks = importHooks.load();
    hooks.initialize(data);
    registerInThread({ resolve: hooks.resolve, load: hooks.load });
  } else {
    detached(() => nodeModule.register(pathToFileURL(importHooks.path), { data }));
  }
}

/** Readies Node to import `specifier`. Gives the module itself if it is the kernel's own. */
export function prepareImport(specifier: string): Namespace | undefined {
  const own = ownEntryFile(specifier);
  if (own) return load(own) as Namespace;
  // A module that is imported may import one of Node's, and no hook on this thread would see it.
  if (!isBuiltin(specifier) || USES_HTTP.test(specifier)) ownHttp();
  // The kernel has replaced some functions of built-in modules.
  if (!builtinsSynced) syncBuiltinESMExports();
  builtinsSynced = true;
  if (isBuiltin(specifier)) return undefined;
  if (!hooksRegistered) registerHooks();
  forgetChangedFiles();
  return undefined;
}

/**
 * Imports from the notebook's folder. What an earlier import left broken, by failing or being stopped, loads afresh.
 */
async function importAfresh(specifier: string, options?: ImportCallOptions): Promise<Namespace> {
  const importer = importerFor(notebookFile());
  if (isBuiltin(specifier) || ownEntryFile(specifier)) return importer(specifier, options);
  for (const earlier of unfinished) {
    if (!earlier.failed && !earlier.scope?.reason) continue;
    unfinished.delete(earlier);
    await importer(FAILED_IMPORT + earlier.specifier);
  }
  return asModuleWork(async (letGo) => {
    const attempt = { specifier, scope: currentContext().scope, failed: false };
    unfinished.add(attempt);
    try {
      const module = await importer(specifier, options);
      unfinished.delete(attempt);
      letGo();
      return module;
    } catch (error) {
      attempt.failed = true;
      throw withAdvice(error, specifier);
    }
  });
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
  if (!ownEntryFile(specifier)) registerModule(module, origin);
  return { module, origin };
}

export function importCount(): number {
  return editions;
}

/** `import()` in a cell. */
export async function importFromNotebook(specifier: unknown, options?: ImportCallOptions): Promise<Namespace> {
  return (await importWithOrigin(String(specifier), options)).module;
}

function withAdvice(error: unknown, specifier: string): unknown {
  if (!(error instanceof Error)) return error;
  const name = /^Cannot find package '([^']+)'/.exec(error.message)?.[1];
  if (name) error.message += `. To install it, run: %npm install ${name}`;
  else if (error.message.includes("does not provide an export named"))
    error.message += ". If it is a type, the file that names it needs import type or export type.";
  else if (/^(npm|jsr|https?):/.test(specifier))
    error.message += ". Install the package with %npm install, and import it by its name.";
  return error;
}
