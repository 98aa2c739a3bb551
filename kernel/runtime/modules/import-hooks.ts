import type { LoadFnOutput, LoadHookContext, ResolveFnOutput, ResolveHookContext } from "node:module";
import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { parse } from "../../../scheduler/syntax/index.ts";
import { isLocal, TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { compileFile } from "../../compiler/compile-file.ts";
import { followImportMap, packageStore, REMOTE_SPECIFIER } from "../../compiler/lookups.ts";
import { withDeno } from "../../compiler/offer-deno.ts";
import { readJson, readSource } from "../../compiler/read-source.ts";
import { tsconfigFor } from "../../compiler/tsconfig.ts";
import { isCommonJsTypeScript, isFacade, noteWanted, sourceOfFacade, throughFacade } from "./facades.ts";
import { FAILED_IMPORT, UNLINKED_IMPORT, type HookData } from "./hook-messages.ts";
import { isOfPlot, withOwnDocument } from "./plot.ts";
import { resolveFile } from "./resolve.ts";
import { dropTypes } from "./type-links.ts";
import { renewChanged, renewFailed, versionOf } from "./versions.ts";

// Node's module hooks. They never wait, so they serve both its threaded and its synchronous interface.

type MayWait<Value> = Value | Promise<Value>;

/** A package that was written for bundlers may import its styles. */
const STYLE_SHEET = /\.(css|s[ac]ss|less)$/;
/** As in Vite, it asks for the text of a file. */
const RAW_QUERY = /\?raw(&|$)/;
/** Some of JSR's packages have no path for Node. */
const JSR_FILE = /[\\/]node_modules[\\/]@jsr[\\/]/;

let data: HookData;
let requireChangesSeen = 0;
/** The file that each specifier of a cell's last led to. */
const roots = new Map<string, string>();
/** The folder in which each URL that leads to no file was last named. */
const remoteImporters = new Map<string, string>();
/** Whether the files of packages are read for the names that they import, which takes long. */
let linksPackages = false;

export function initialize(given: HookData): void {
  data = given;
}

function then<Value, Next>(value: MayWait<Value>, next: (value: Value) => Next): MayWait<Next> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** What `first` gives, or if that fails, what `second` does. */
function orElse<Value>(first: () => MayWait<Value>, second: () => Value | undefined): MayWait<Value> {
  const recover = (error: unknown): Value => {
    const value = second();
    if (value === undefined) throw error;
    return value;
  };
  try {
    const value = first();
    return value instanceof Promise ? value.catch(recover) : value;
  } catch (error) {
    return recover(error);
  }
}

function isRequire({ conditions }: { conditions?: Iterable<string> }): boolean {
  return [...(conditions ?? [])].includes("require");
}

function noteFailure(message: string): ResolveFnOutput {
  renewFailed(roots.get(message.slice(message.indexOf(":") + 1)) ?? "");
  linksPackages = message.startsWith(UNLINKED_IMPORT);
  return { url: "node:url", shortCircuit: true };
}

function renewEdited(): void {
  const requireChanges = Atomics.load(data.requireChanges, 0);
  renewChanged(requireChanges !== requireChangesSeen);
  requireChangesSeen = requireChanges;
}

export function resolve(
  specifier: string,
  context: ResolveHookContext,
  next: (specifier: string, context: ResolveHookContext) => MayWait<ResolveFnOutput>,
): MayWait<ResolveFnOutput> {
  const { parentURL, conditions } = context;
  if (isRequire(context) || isBuiltin(specifier)) return next(specifier, context);
  const own = ownEntryFile(specifier);
  if (own) return { url: pathToFileURL(own).href, format: "commonjs", shortCircuit: true };
  if (!parentURL?.startsWith("file:")) return next(specifier, context);
  if (isFacade(parentURL)) return { url: specifier, shortCircuit: true };
  if (specifier.startsWith(FAILED_IMPORT) || specifier.startsWith(UNLINKED_IMPORT)) return noteFailure(specifier);

  const importer = fileURLToPath(parentURL);
  // A name in brackets stands for no file.
  const isCell = importer.endsWith("]");
  if (isCell) renewEdited();
  const asNode = (): MayWait<ResolveFnOutput> => next(followImportMap(specifier, dirname(importer)).mapped, context);
  const asBundler = (): ResolveFnOutput | undefined => resolveAsBundler(specifier, importer, [...conditions]);
  const isOurs = isCell || isLocal(importer) || TYPESCRIPT_FILE.test(importer);
  return then(isOurs ? (asBundler() ?? asNode()) : orElse(asNode, asBundler), (output) => {
    if (REMOTE_SPECIFIER.test(output.url)) remoteImporters.set(output.url, dirname(importer));
    if (!output.url.startsWith("file:")) return output;
    const file = fileURLToPath(output.url);
    if (isCell) roots.set(specifier, file);
    const versioned = withVersion(output.url, versionOf(file, isCell ? undefined : importer));
    const url = throughFacade(versioned, file, importer, specifier);
    return url === output.url ? output : { ...output, url };
  });
}

function withVersion(plain: string, version: number | undefined): string {
  if (version === undefined) return plain;
  const url = new URL(plain);
  url.search = [url.search, `v=${version}`].filter(Boolean).join("&");
  return url.href;
}

function resolveAsBundler(specifier: string, importer: string, conditions: string[]): ResolveFnOutput | undefined {
  const [, path = "", query = ""] = /^(.[^?]*)(?:\?(.*))?$/s.exec(specifier) ?? [];
  const file = resolveFile(path.startsWith("file:") ? fileURLToPath(path) : path, importer, conditions);
  if (!file) return undefined;
  const url = pathToFileURL(file);
  url.search = query;
  return { url: url.href, shortCircuit: true };
}

/** Not sooner, since the user may have added hooks that load it. */
function refuseRemote(url: string): never {
  const advice = packageStore.load().adviceOnMissingPackage(url, remoteImporters.get(url) ?? process.cwd());
  throw Object.assign(new Error(`Cannot import "${url}". ${advice}`), { code: "ERR_MODULE_NOT_FOUND" });
}

const moduleOf = (source: string): LoadFnOutput => ({ format: "module", source, shortCircuit: true });

export function load(
  url: string,
  context: LoadHookContext,
  next: (url: string, context: LoadHookContext) => MayWait<LoadFnOutput>,
): MayWait<LoadFnOutput> {
  if (REMOTE_SPECIFIER.test(url))
    return orElse(
      () => next(url, context),
      () => refuseRemote(url),
    );
  if (!url.startsWith("file:") || isRequire(context)) return next(url, context);
  if (isFacade(url)) return moduleOf(sourceOfFacade(url));
  const file = fileURLToPath(url);
  if (RAW_QUERY.test(url)) return moduleOf(`export default ${JSON.stringify(readSource(file))}`);
  // As a module of our own making, it needs no attribute and prints no warning.
  if (file.endsWith(".json") && (isLocal(file) || context.importAttributes?.type !== "json"))
    return moduleOf(`export default JSON.parse(${JSON.stringify(readJson(file))})`);
  if (STYLE_SHEET.test(file))
    return orElse(
      () => next(url, context),
      () => moduleOf("export default {}"),
    );
  if (isCommonJsTypeScript(file)) return moduleOf(reexport(file));
  if (TYPESCRIPT_FILE.test(file)) return moduleOf(compileTypeScript(file));
  if (!isLocal(file) && !linksPackages && !isOfPlot(file) && !JSR_FILE.test(file)) return next(url, context);
  return then(next(url, context), (loaded) => adaptJavaScript(file, loaded));
}

function compileTypeScript(file: string): string {
  const keepsUnused = tsconfigFor(dirname(file)).options.verbatimModuleSyntax === true;
  const link = (program: Oxc.Program, edits: MagicString): void =>
    noteWanted(file, program, dropTypes(program, edits, file, keepsUnused));
  return compileFile(file, "module", { link }).code;
}

/** CommonJS is left to `require`'s hooks, through which Node loads it. */
function adaptJavaScript(file: string, output: LoadFnOutput): LoadFnOutput {
  const { format, source } = output;
  if (format !== "module" || !source) return output;
  const text = typeof source === "string" ? source : new TextDecoder().decode(source);
  const link = (program: Oxc.Program): void => noteWanted(file, program);
  if (isLocal(file)) return { ...output, source: compileFile(file, format, { text, link }).code };
  if (linksPackages) link(parse(text).program);
  if (JSR_FILE.test(file)) return { ...output, source: withDeno(text) };
  return isOfPlot(file) ? { ...output, source: withOwnDocument(text) } : output;
}

function reexport(file: string): string {
  const path = JSON.stringify(file);
  return `import { createRequire } from "node:module"; export default createRequire(${path})(${path})`;
}
