import type { LoadFnOutput, LoadHookContext, ResolveFnOutput, ResolveHookContext } from "node:module";
import { isBuiltin } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { readTextFile } from "../../../protocol/text-file.ts";
import { FAILED_IMPORT, isLocal, TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { compileFile } from "../../compiler/compile-file.ts";
import { resolveFile } from "./resolve.ts";
import { renewChanged, renewFailed, versionOf } from "./versions.ts";

// Node's module hooks. They never wait, so they serve both its threaded and its synchronous interface.

export interface HookData {
  /** The URL from which cells import. */
  notebook: string;
  /** Counts the times that local CommonJS files were found changed. */
  requireChanges: Int32Array;
}

let data: HookData;
let requireChangesSeen = 0;
/** The file that each specifier of a cell's last led to. */
const roots = new Map<string, string>();

export function initialize(given: HookData): void {
  data = given;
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
  if (!parentURL?.startsWith("file:")) return next(specifier, context);
  if (specifier.startsWith(FAILED_IMPORT)) {
    renewFailed(roots.get(specifier.slice(FAILED_IMPORT.length)) ?? "");
    return { url: "node:url", shortCircuit: true };
  }
  const importer = fileURLToPath(parentURL);
  const isCell = parentURL === data.notebook;
  if (isCell) {
    const requireChanges = Atomics.load(data.requireChanges, 0);
    renewChanged(requireChanges !== requireChangesSeen);
    requireChangesSeen = requireChanges;
  }
  const versioned = (output: ResolveFnOutput): ResolveFnOutput => {
    if (!output.url.startsWith("file:")) return output;
    const url = new URL(output.url);
    const file = fileURLToPath(url);
    if (isCell) roots.set(specifier, file);
    const version = versionOf(file, isCell ? undefined : importer);
    if (version === undefined) return output;
    url.search = [url.search, `v=${version}`].filter(Boolean).join("&");
    return { ...output, url: url.href };
  };
  const isOurs = isCell || isLocal(importer) || TYPESCRIPT_FILE.test(importer);
  const output = (isOurs && resolveAsTypeScript(specifier, importer, [...conditions])) || next(specifier, context);
  return "then" in output ? (output.then(versioned) as Next) : versioned(output);
}

function resolveAsTypeScript(specifier: string, importer: string, conditions: string[]): ResolveFnOutput | undefined {
  const [, path = "", query = ""] = /^(.[^?]*)(?:\?(.*))?$/s.exec(specifier) ?? [];
  const file = resolveFile(path.startsWith("file:") ? fileURLToPath(path) : path, importer, conditions);
  if (!file) return undefined;
  const url = pathToFileURL(file);
  url.search = query;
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
  if (!TYPESCRIPT_FILE.test(file)) {
    const output = next(url, context);
    if (file === "" || !isLocal(file)) return output;
    return "then" in output
      ? (output.then((loaded) => madeStoppable(file, loaded)) as Next)
      : madeStoppable(file, output);
  }
  const source = file.endsWith(".cts") ? reexport(file) : compileFile(file, "module").code;
  return { format: "module", source, shortCircuit: true };
}

/** CommonJS is left to `require`'s hooks, through which Node loads it. */
function madeStoppable(file: string, output: LoadFnOutput): LoadFnOutput {
  const { format, source } = output;
  if (format !== "module" || !source) return output;
  const text = typeof source === "string" ? source : new TextDecoder().decode(source);
  return { ...output, source: compileFile(file, format, { text }).code };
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
