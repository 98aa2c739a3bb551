import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { TsConfigJson } from "get-tsconfig";
import { BoundedMap, part } from "../../scheduler/basics.ts";
import { stampOf } from "../common/local-files.ts";

export interface Tsconfig {
  path?: string;
  options: TsConfigJson.CompilerOptions;
  /** The files that `paths` and `baseUrl` make of a specifier. */
  aliases(this: void, specifier: string): string[];
  /** Why the file is being ignored. */
  problem?: string;
}

export interface ReadTsconfig {
  /** The one for a file in `folder`, which may be a project that this one refers to. */
  forFolder(folder: string): Tsconfig;
  /** All that were read for it. */
  files: string[];
}

export const NO_TSCONFIG: Tsconfig = { options: {}, aliases: () => [] };
const reader = part(() => import("./read-tsconfig.ts"));
const cache = new Map<string, ReadTsconfig & { stamp: string }>();

const candidates = new BoundedMap<string, string[]>(1000);

function placesAbove(folder: string): string[] {
  return [join(folder, "tsconfig.json"), ...(dirname(folder) === folder ? [] : placesAbove(dirname(folder)))];
}

/** The nearest tsconfig.json at or above `folder`, read again when it has changed. */
export function tsconfigFor(folder: string): Tsconfig {
  const path = candidates.obtain(folder, () => placesAbove(folder)).find(existsSync);
  if (path === undefined) return NO_TSCONFIG;
  let entry = cache.get(path);
  if (!entry || entry.stamp !== entry.files.map(stampOf).join()) {
    const read = reader.load().readTsconfig(path);
    entry = { ...read, stamp: read.files.map(stampOf).join() };
    cache.set(path, entry);
  }
  return entry.forFolder(folder);
}
