import { readFileSync } from "node:fs";
import { isLocal, watchFile } from "../../common/local-files.ts";
import { isCommonJsTypeScript } from "./facades.ts";

// Node never forgets an ES module, even one that failed. To load a file again, its URL gets a new version.

interface Module {
  /** Unset for a file of a package, which is not watched for edits. */
  hasChanged: (() => boolean) | undefined;
  version: number | undefined;
  importers: Set<string>;
  /** The file that a cell was importing when this one was first needed. */
  root: string;
}

const modules = new Map<string, Module>();
/** The files of packages that must not get their plain URL again. A local file always has a version. */
const forgotten = new Set<string>();
let versions = 0;

/** Undefined for a package's file that can keep its plain URL. `importer` is undefined for a cell. */
export function versionOf(file: string, importer: string | undefined): number | undefined {
  let module = modules.get(file);
  if (!module) {
    const hasChanged = isLocal(file) ? watchFile(file) : undefined;
    const version = hasChanged || forgotten.delete(file) ? ++versions : undefined;
    const root = (importer && modules.get(importer)?.root) ?? file;
    modules.set(file, (module = { hasChanged, version, importers: new Set(), root }));
  }
  if (importer && module.hasChanged) module.importers.add(importer);
  return module.version;
}

function forget(file: string): void {
  modules.delete(file);
  if (!isLocal(file)) forgotten.add(file);
}

function renew(file: string): void {
  forget(file);
  // What it brought in was sound until now, and its next version will not be what loads that.
  for (const [other, module] of modules) if (module.root === file) module.root = other;
}

/** It may err towards yes, which only loads a file again. */
function mayRequire(file: string): boolean {
  if (/\.c?js$/.test(file) || isCommonJsTypeScript(file)) return true;
  return /\.(mjs|mts|[jt]sx|ts)$/.test(file) && /\b(require|createRequire)\s*\(/.test(readFileSync(file, "latin1"));
}

/** Renews each local file that has changed, and all that import it. The others keep their state. */
export function renewChanged(includingCommonJs: boolean): void {
  const stale = new Set<string>();
  for (const [file, { hasChanged }] of modules) {
    if (!hasChanged) continue;
    if (hasChanged() || (includingCommonJs && mayRequire(file))) stale.add(file);
  }
  for (const file of stale) {
    for (const importer of modules.get(file)?.importers ?? []) stale.add(importer);
    renew(file);
  }
}

/** Renews all that a failed import of `root` brought in, since any of it may be left half evaluated. */
export function renewFailed(root: string): void {
  for (const [file, module] of modules) {
    if (module.root === root) forget(file);
  }
}

function withoutVersion(url: string): string {
  return url.startsWith("file:") ? url.replace(/[?&]v=\d+(?=#|$)/, "") : url;
}

/** A file takes its own URL for a path, or for its name, so it is not shown the version. */
export function hideVersions(meta: ImportMeta): void {
  const resolve = meta.resolve.bind(meta);
  meta.url = withoutVersion(meta.url);
  meta.resolve = (...args) => withoutVersion(resolve(...args));
}
