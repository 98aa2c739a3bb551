import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { host } from "../core/host.ts";
import type { Origin } from "./parcel.ts";

export function homeFolder(): string {
  return host.folder ?? process.cwd();
}

/** Points imports that were packed in the folder `from`, perhaps on another machine, at ours. */
export function relocate(origins: Origin[], from: string): void {
  const here = join(homeFolder(), "[job]");
  const move = (place: string): string => {
    const path = place.startsWith("file:") ? fileURLToPath(place) : place;
    const inPackage = /^.*[\\/]node_modules[\\/](.*)$/.exec(path)?.[1];
    if (inPackage === undefined) return isAbsolute(path) ? join(homeFolder(), relative(from, path)) : here;
    const candidates = createRequire(here).resolve.paths(inPackage) ?? [];
    return candidates.map((folder) => join(folder, inPackage)).find(existsSync) ?? inPackage;
  };
  for (const origin of new Set(origins)) {
    if (origin.referrer !== undefined) origin.referrer = move(origin.referrer);
    if (isAbsolute(origin.specifier)) origin.specifier = move(origin.specifier);
  }
}
