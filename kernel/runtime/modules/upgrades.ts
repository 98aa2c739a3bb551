import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { load, splitAtPackage } from "../../../scheduler/basics.ts";
import { warnOnce } from "../../../scheduler/embedding.ts";
import { findPackage, manifestIn, packageNameOf } from "../../common/packages.ts";

// Node loads a package once. After an upgrade, the notebook goes on with the old code unless it is told.

interface Loaded {
  name: string;
  version: unknown;
  /** Where its folder really was. pnpm links each version from a folder of its own. */
  realPath: string;
}

/** By folder. */
const loaded = new Map<string, Loaded>();

function realPathOf(folder: string): string {
  try {
    return realpathSync.native(folder);
  } catch {
    return folder;
  }
}

function record(name: string, folder: string): void {
  if (!loaded.has(folder))
    loaded.set(folder, { name, version: manifestIn(folder).version, realPath: realPathOf(folder) });
}

function warnIfUpgraded(folder: string): void {
  const { name, version } = loaded.get(folder)!;
  const installed = manifestIn(folder).version;
  if (typeof installed === "string" && installed !== version)
    warnOnce(
      `${name} ${installed} is installed, but ${String(version)} is loaded. Restart the kernel to use the new one. Until then you may get files of either.`,
    );
}

/** Notes the package of a specifier that `importer` has loaded, and gives its folder. */
export function recordPackage(specifier: string, importer: string): string | undefined {
  const name = packageNameOf(specifier);
  const folder = name && findPackage(name, dirname(importer));
  if (folder) record(name, folder);
  return folder;
}

/** For a package that a cell has just been given. */
export function notePackage(specifier: string, importer: string): void {
  const folder = recordPackage(specifier, importer);
  if (!folder) return;
  // One in another folder has been loaded anew.
  if (loaded.get(folder)!.realPath === realPathOf(folder)) return warnIfUpgraded(folder);
  loaded.delete(folder);
  recordPackage(specifier, importer);
}

/** Call it before an install. Gives the function to call afterwards. */
export function expectUpgrades(): () => void {
  for (const file of Object.keys(load.cache)) {
    const found = splitAtPackage(file);
    if (found) record(found.name, found.folder);
  }
  return () => [...loaded.keys()].forEach(warnIfUpgraded);
}
