import type { LoadFnOutput, LoadHookContext, ResolveFnOutput, ResolveHookContext } from "node:module";
import { isBuiltin } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { readTextFile } from "../../protocol/text-file.ts";
import { transpileFile } from "../compiler/transpile-file.ts";
import { isLocal, stampOf, TYPESCRIPT_FILE } from "./local-files.ts";
import { ownEntryFile } from "./own-package.ts";
import { resolveFile } from "./resolve.ts";

// Node's module hooks. They never wait, so they serve both its threaded and its synchronous interface.

export interface HookData {
  /** The URL from which cells import. */
  notebook: string;
  /** Counts the times that local CommonJS files were found changed. */
  requireChanges: Int32Array;
}

interface LocalModule {
  stamp: string;
  /** Goes into its URL: Node never forgets a module, so a new version must look like another module. */
  version: number;
  importers: Set<string>;
}

/** Stands for the stamp of a module that could not be linked, so that the next import tries it again. */
const FAILED = "failed";
const modules = new Map<string, LocalModule>();
let data: HookData;
let requireChangesSeen = 0;
let versions = 0;

export function initialize(given: HookData): void {
  data = given;
}

/** Gives a new version to each local file that has changed, and to all that import it. The others keep their state. */
function renewChanged(): void {
  const requireChanges = Atomics.load(data.requireChanges, 0);
  const stale = new Set<string>();
  for (const [file, { stamp }] of modules) {
    if (stamp !== stampOf(file) || (requireChanges !== requireChangesSeen && /\.(c?js|cts)$/.test(file)))
      stale.add(file);
  }
  requireChangesSeen = requireChanges;
  for (const file of stale) {
    for (const importer of modules.get(file)?.importers ?? []) stale.add(importer);
    modules.delete(file);
  }
}

function versionOf(file: string, importer: string): number {
  let module = modules.get(file);
  if (!module) modules.set(file, (module = { stamp: stampOf(file), version: ++versions, importers: new Set() }));
  module.importers.add(importer);
  return module.version;
}

export function resolve<Next extends ResolveFnOutput | Promise<ResolveFnOutput>>(
  specifier: string,
  context: ResolveHookContext,
  next: (specifier: string, context: ResolveHookContext) => Next,
): Next | ResolveFnOutput {
  const { parentURL, conditions } = context;
  const own = ownEntryFile(specifier);
  const isRequire = [...conditions].includes("require");
  if (isRequire || isBuiltin(specifier)) return next(specifier, context);
  if (own) return { url: pathToFileURL(own).href, format: "commonjs", shortCircuit: true };
  const importer = parentURL?.startsWith("file:") ? fileURLToPath(parentURL) : undefined;
  if (!importer || !(parentURL === data.notebook || isLocal(importer) || TYPESCRIPT_FILE.test(importer))) {
    return next(specifier, context);
  }
  if (parentURL === data.notebook) renewChanged();
  const [, path = "", query] = /^(.[^?]*)(?:\?(.*))?$/s.exec(specifier) ?? [];
  const file = resolveFile(path.startsWith("file:") ? fileURLToPath(path) : path, importer, [...conditions]);
  if (!file) {
    const failing = modules.get(importer);
    if (failing) failing.stamp = FAILED;
    return next(specifier, context);
  }
  const url = pathToFileURL(file);
  url.search = [query, isLocal(file) && `v=${versionOf(file, importer)}`].filter(Boolean).join("&");
  return { url: url.href, shortCircuit: true };
}

export function load<Next extends LoadFnOutput | Promise<LoadFnOutput>>(
  url: string,
  context: LoadHookContext,
  next: (url: string, context: LoadHookContext) => Next,
): Next | LoadFnOutput {
  const isRequire = [...(context.conditions ?? [])].includes("require");
  const file = url.startsWith("file:") && !isRequire ? fileURLToPath(url) : "";
  if (file.endsWith(".json") && (isLocal(file) || context.importAttributes?.type !== "json")) {
    // As a module of our own making, it needs no attribute and prints no warning.
    const source = `export default JSON.parse(${JSON.stringify(readJson(file))})`;
    return { format: "module", source, shortCircuit: true };
  }
  if (!TYPESCRIPT_FILE.test(file)) return next(url, context);
  const source = file.endsWith(".cts") ? reexport(file) : transpileFile(file, "module").code;
  return { format: "module", source, shortCircuit: true };
}

function readJson(file: string): string {
  const text = readTextFile(file);
  try {
    JSON.parse(text);
  } catch (error) {
    throw new SyntaxError(`${file} is not valid JSON: ${(error as Error).message}`);
  }
  return text;
}

function reexport(file: string): string {
  const path = JSON.stringify(file);
  return `import { createRequire } from "node:module"; export default createRequire(${path})(${path})`;
}
