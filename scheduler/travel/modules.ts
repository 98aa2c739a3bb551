import Module, { createRequire, isBuiltin } from "node:module";
import { hostname } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { existsSync } from "node:fs";
import { BoundedMap } from "../core/bounded-map.ts";
import { host } from "../core/host.ts";
import { load, pathOfPart } from "../core/parts.ts";
import { lookUp } from "./closure.ts";
import { fileAt } from "./loaded-files.ts";
import type { Callable, Origin } from "./parcel.ts";

export type Importer = (specifier: string, options?: ImportCallOptions) => Promise<Record<string, unknown>>;

const importers = new BoundedMap<string, Importer>(256);
const imported = new BoundedMap<string, unknown>(1000);

/** The file that a script's URL stands for. A script with none, or from another machine, is taken to be here. */
export function fileOf(referrer = ""): string {
  const path = referrer.startsWith("file:") ? fileURLToPath(referrer) : referrer;
  return isAbsolute(path) && existsSync(dirname(path)) ? path : join(process.cwd(), "[eval]");
}

/** `import()` as the file `referrer` would call it. Node's own ways to get one still print a warning. */
export function importerFor(referrer: string | undefined): Importer {
  const file = fileOf(referrer);
  return importers.obtain(file, () => {
    const module = new Module(file) as Module & { _compile(code: string, filename: string): void };
    module._compile("module.exports = (specifier, options) => import(specifier, options)", file);
    const native = module.exports as Importer;
    return async (specifier, options) => {
      const installing = host.installFor?.(specifier, file);
      if (installing) await installing;
      return (host.prepareImport?.(specifier) as Record<string, unknown> | undefined) ?? native(specifier, options);
    };
  });
}

const completed = new WeakMap<object, Record<string, unknown>>();

function complete(namespace: Record<string, unknown>, specifier: string): Record<string, unknown> {
  const exports = namespace.default as Record<string, unknown>;
  const isCommonJs = Object(exports) === exports && Object.values(load.cache).some((each) => each?.exports === exports);
  const isJsonObject = specifier.endsWith(".json") && Object(exports) === exports && !Array.isArray(exports);
  const missing = isCommonJs || isJsonObject ? Object.keys(exports).filter((key) => !(key in namespace)) : [];
  if (missing.length === 0) return namespace;
  const whole = Object.assign(Object.create(null) as Record<string, unknown>, namespace);
  for (const key of missing) {
    const isLazy = "get" in Object.getOwnPropertyDescriptor(exports, key)!;
    const get = (): unknown => exports[key];
    Object.defineProperty(whole, key, { enumerable: true, ...(isLazy ? { get } : { value: get() }) });
  }
  return Object.defineProperty(whole, Symbol.toStringTag, { value: "Module" });
}

/**
 * Node finds the names of a CommonJS module by reading its text, and misses those that it makes as it runs. Of a JSON
 * file it gives none.
 */
export function withAllMembers(namespace: Record<string, unknown>, specifier = ""): Record<string, unknown> {
  if (!completed.has(namespace)) completed.set(namespace, complete(namespace, specifier));
  return completed.get(namespace)!;
}

function loaderFor(referrer: string | undefined): object {
  const filename = fileOf(referrer);
  const meta = { url: pathToFileURL(filename).href, filename, dirname: dirname(filename) };
  return { import: importerFor(referrer), meta, require: createRequire(filename) };
}

function keyOf({ specifier, referrer, edition }: Origin): string {
  return `${edition}\0${referrer}\0${specifier}`;
}

/** Imports those modules that cannot be had at once. Each is imported once, so all its origins lead into one copy. */
export function prepareOrigins(origins: Origin[]): Promise<void> | undefined {
  const missing = new Map<string, Origin>();
  for (const origin of origins) {
    const key = origin.from === "import" && !isBuiltin(origin.specifier) && keyOf(origin);
    if (key && !imported.has(key)) missing.set(key, origin);
  }
  return missing.size > 0 ? importInTurn(missing.values()) : undefined;
}

/** Side by side, one could `require` an ES module that another is still loading, which Node refuses. */
async function importInTurn(origins: Iterable<Origin>): Promise<void> {
  for (const origin of origins) await importOrigin(origin);
}

function importOrigin(origin: Origin): Promise<unknown> {
  const { specifier, referrer, attributes } = origin;
  return importerFor(referrer)(specifier, attributes && { with: attributes }).then(
    (module) => imported.set(keyOf(origin), withAllMembers(module, specifier)),
    (error: NodeJS.ErrnoException) => {
      if (error.code === "ERR_MODULE_NOT_FOUND")
        error.message += `. The function imports it again where it runs, so the worker on ${hostname()} needs it too.`;
      throw error;
    },
  );
}

function moduleOf(origin: Origin): unknown {
  const { from, specifier, referrer } = origin;
  if (from === "global" || from === "setup") return globalThis;
  if (from === "loader") return loaderFor(referrer);
  if (from === "file") return fileAt(specifier)?.anchor;
  if (from === "own") return load(pathOfPart(specifier));
  if (from === "require") return createRequire(fileOf(referrer))(specifier);
  if (!isBuiltin(specifier)) return imported.get(keyOf(origin));
  return imported.obtain(specifier, () => {
    const exports = load(specifier) as object;
    return Object.create(null, {
      ...Object.getOwnPropertyDescriptors(exports),
      default: { value: exports, enumerable: true },
    });
  });
}

export function valueAt(origin: Origin): unknown {
  const follow = (holder: unknown, step: string | { variable: string }): unknown =>
    typeof step === "string" ? (holder as Record<string, unknown>)[step] : lookUp(holder as Callable, step.variable);
  const module = moduleOf(origin);
  const [name] = origin.path;
  // A host may have let a file import by name what is only a member of the default export, as of a JSON file.
  const isOfDefault = origin.from === "import" && name !== undefined && !(name in Object(module));
  return [...(isOfDefault ? ["default"] : []), ...origin.path, ...(origin.way ?? [])].reduce(follow, module);
}
