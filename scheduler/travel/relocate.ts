import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, posix, win32 } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { host } from "../core/host.ts";
import type { Origin } from "./parcel.ts";

export function homeFolder(): string {
  return host.folder ?? process.cwd();
}

/** Points imports that were packed in the folder `from`, perhaps on another machine and system, at ours. */
export function relocate(origins: Origin[], from: string): void {
  const here = join(homeFolder(), "[job]");
  const windows = !from.startsWith("/");
  const theirs = windows ? win32 : posix;
  const withSlashes = (path: string): string => path.replaceAll(theirs.sep, "/");
  const move = (place: string): string => {
    const path = place.startsWith("file:") ? fileURLToPath(place, { windows }) : place;
    const inPackage = /^.*\/node_modules\/(.*)$/.exec(withSlashes(path))?.[1];
    if (inPackage !== undefined) {
      const candidates = createRequire(here).resolve.paths(inPackage) ?? [];
      return candidates.map((folder) => join(folder, inPackage)).find(existsSync) ?? inPackage;
    }
    return theirs.isAbsolute(path) ? join(homeFolder(), withSlashes(theirs.relative(from, path))) : here;
  };
  for (const origin of new Set(origins)) {
    const { referrer, specifier } = origin;
    if (referrer !== undefined) origin.referrer = move(referrer);
    if (theirs.isAbsolute(specifier)) origin.specifier = move(specifier);
    else if (specifier.startsWith("file:")) origin.specifier = pathToFileURL(move(specifier)).href;
    else origin.specifier = withSlashes(specifier);
  }
}
