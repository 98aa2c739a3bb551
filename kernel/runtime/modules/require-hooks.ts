import Module, { isBuiltin } from "node:module";
import { isAbsolute } from "node:path";
import { types } from "node:util";
import { getEnvironmentData, isMainThread, setEnvironmentData } from "node:worker_threads";
import { load, part } from "../../../scheduler/basics.ts";
import { memberOf, warnOnce } from "../../../scheduler/embedding.ts";
import { isLocal, TYPESCRIPT_FILE, watchFile } from "../../common/local-files.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { ownBuiltInBefore, ownDriver } from "../process/drivers.ts";
import { NOTEBOOK_NAME, notebookFile } from "../thread/folder.ts";
import { replace } from "../thread/replace.ts";
import { isEntryFile } from "./entry-file.ts";
import { asModuleWork } from "./module-work.ts";
import { isOfPlot, withOwnDocument } from "./plot.ts";

interface Compiling {
  exports: unknown;
  _compile(code: string, file: string, ...rest: unknown[]): void;
}

/** The parts of Node's CommonJS loader that every transpiling tool hooks. */
interface Loader {
  _resolveFilename(this: void, request: string, parent: NodeJS.Module | undefined, ...rest: unknown[]): string;
  _extensions: Record<string, (module: Compiling, file: string) => void>;
}

export const loading = part(() => import("./loading.ts"));
/** Shared with the import hooks, whose modules may wrap the files that are forgotten here. */
export const requireChanges = new Int32Array(new SharedArrayBuffer(4));
const CONDITIONS = ["node", "require", "module-sync"];
/** For each local file that is loaded, whether it has changed. */
const watched = new Map<string, () => boolean>();

/** Those that have changed, and have not been loaded again. */
const forgotten = new Set<string>();
const hidden = new Map<string, NodeJS.Module>();

const MAIN_CHANGES = "async-node-kernel: dropped files";
/** The main thread's `requireChanges`. Other threads follow it, or a function would get an older file there. */
const changesOnMain = (getEnvironmentData(MAIN_CHANGES) as Int32Array | undefined) ?? requireChanges;
let changesFollowed = 0;

/** The files whose code is running, outermost first. */
const beingLoaded: string[] = [];

/** For a stack that is about to be ended. Node would go on handing out what these files have exported so far. */
export function forgetHalfLoadedFiles(): void {
  for (const file of beingLoaded.splice(0)) delete load.cache[file];
}

/** Drops from `require`'s cache each local file that has changed, and all that require it. */
export function forgetChangedFiles(): void {
  const stale = new Set([...watched].filter(([, hasChanged]) => hasChanged()).map(([file]) => file));
  if (stale.size > 0) Atomics.add(requireChanges, 0, 1);
  for (const file of stale) {
    for (const other of watched.keys()) if (load.cache[other]?.children.some(({ id }) => id === file)) stale.add(other);
  }
  for (const file of stale) {
    delete load.cache[file];
    watched.delete(file);
    forgotten.add(file);
  }
}

function followMainThread(): void {
  const changes = Atomics.load(changesOnMain, 0);
  if (isMainThread || changes === changesFollowed || beingLoaded.length > 0) return;
  changesFollowed = changes;
  forgetChangedFiles();
}

/**
 * An import puts empty modules into the cache for the files that a CommonJS file passes on. If `require` remembers the
 * way to one, it takes that for a cycle and gives `{}`. So they are hidden until it has begun to look for the file
 * again.
 */
function hideUnloaded(): void {
  for (const file of forgotten) {
    const module = load.cache[file];
    if (module?.loaded) forgotten.delete(file);
    if (!module || module.loaded || beingLoaded.includes(file)) continue;
    hidden.set(file, module);
    delete load.cache[file];
  }
}

function showUnloaded(): void {
  for (const [file, module] of hidden) load.cache[file] = module;
  hidden.clear();
}

/** Node reads a file of JavaScript, decides its format, and only then has the module compile it. */
function rewrite(module: Compiling, change: (text: string) => string): void {
  module._compile = (text, file, ...rest) => {
    Reflect.deleteProperty(module, "_compile");
    return module._compile(change(text), file, ...rest);
  };
}

function refuseNotebook(_module: unknown, file: string): never {
  throw new Error(`A notebook cannot be required. Use import, or %run ${file}`);
}

function isNotebook(module: NodeJS.Module | undefined): boolean {
  return module?.filename?.endsWith(NOTEBOOK_NAME) === true;
}

export function installRequireHooks(): void {
  setEnvironmentData(MAIN_CHANGES, changesOnMain);
  const loader = Module as unknown as Loader & { _load(request: string, parent?: NodeJS.Module): unknown };
  const { _resolveFilename: resolveAsNode, _extensions: extensions } = loader;
  loader._resolveFilename = (request, parent, ...rest) => {
    showUnloaded();
    const isCell = isNotebook(parent);
    // A cell's `require` may be older than its folder's name.
    const importer = isCell ? notebookFile() : parent?.filename;
    const isOurs = importer && (isCell || isLocal(importer) || TYPESCRIPT_FILE.test(importer));
    const hasOwnPaths = (rest[1] as { paths?: unknown } | undefined)?.paths !== undefined;
    const isPlain = !isOurs || hasOwnPaths || isBuiltin(request);
    const found =
      ownEntryFile(request) ?? (isPlain ? undefined : loading.load().resolveFile(request, importer, CONDITIONS));
    return found ?? Reflect.apply(resolveAsNode, loader, [request, parent, ...rest]);
  };
  const nodesLoad = Reflect.get(loader, "_load");
  const loadAsNode = (...args: unknown[]): unknown => {
    if (forgotten.size === 0) return Reflect.apply(nodesLoad, loader, args);
    hideUnloaded();
    try {
      return Reflect.apply(nodesLoad, loader, args);
    } finally {
      showUnloaded();
    }
  };
  loader._load = (request, parent, ...rest: unknown[]): unknown => {
    ownBuiltInBefore(request);
    followMainThread();
    if (!isNotebook(parent) || isBuiltin(request)) return loadAsNode(request, parent, ...rest);
    forgetChangedFiles();
    return asModuleWork((letGo) => {
      try {
        const exports = loadAsNode(request, parent, ...rest);
        loading.load().notePackage(request, notebookFile());
        letGo();
        // Boxed, since a module may export a promise.
        return { exports };
      } catch (error) {
        throw loading.load().withAdvice(error, request);
      }
    }).result().exports;
  };
  const getBuiltin = process.getBuiltinModule.bind(process);
  replace([process], "getBuiltinModule", (name: string) => {
    ownBuiltInBefore(name);
    return getBuiltin(name);
  });
  const compile: Loader["_extensions"][string] = (module, file) =>
    module._compile(loading.load().toCommonJs(file), file);
  for (const extension of [".ts", ".cts", ".mts", ".tsx", ".jsx"]) extensions[extension] = compile;
  // Not enumerable, or Node would try it for each name that has no extension.
  Object.defineProperty(extensions, ".ipynb", { value: refuseNotebook, writable: true, configurable: true });
  const parseAsNode = extensions[".json"]!;
  extensions[".json"] = (module, file) => {
    if (isLocal(file)) module.exports = JSON.parse(loading.load().readJson(file));
    else parseAsNode(module, file);
  };
  for (const [extension, handle] of Object.entries(extensions)) {
    extensions[extension] = (module, file) => {
      const isOwn = isAbsolute(file) && isLocal(file);
      if (isOwn) watched.set(file, watchFile(file));
      if (isOwn && handle !== compile) rewrite(module, (text) => loading.load().toCommonJs(file, text));
      if (isOfPlot(file)) rewrite(module, withOwnDocument);
      if (isEntryFile(file)) Reflect.set(process, "mainModule", module);
      beingLoaded.push(file);
      try {
        handle(module, file);
        // A getter there may load more, or make something new each time.
        const exported = memberOf(module, "exports");
        if (forgotten.has(file) && types.isModuleNamespaceObject(exported))
          warnOnce(`${file} has changed, but require cannot load an ES module again. Use import.`);
        const owned = isOwn ? exported : ownDriver(exported, extension === ".node");
        if (owned !== exported) module.exports = owned;
      } finally {
        beingLoaded.pop();
      }
    };
  }
}
