import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { TsConfigJson } from "get-tsconfig";
import { BoundedMap, part } from "../../scheduler/basics.ts";
import { stampOf } from "../common/local-files.ts";

export interface Tsconfig {
  path?: string;
  options: TsConfigJson.CompilerOptions;
  /** The files that `paths` and `baseUrl` make of a specifier. */
  aliases(specifier: string): string[];
  /** Why the file is being ignored. */
  problem?: string;
}

export const NO_TSCONFIG: Tsconfig = { options: {}, aliases: () => [] };
const reader = part(() => import("./read-tsconfig.ts"));
const cache = new Map<string, { stamp: string; config: Tsconfig }>();

const candidates = new BoundedMap<string, string[]>(1000);

function placesAbove(folder: string): string[] {
  return [join(folder, "tsconfig.json"), ...(dirname(folder) === folder ? [] : placesAbove(dirname(folder)))];
}

/** The nearest tsconfig.json at or above `folder`, read again when it has changed. */
export function tsconfigFor(folder: string): Tsconfig {
  const path = candidates.obtain(folder, () => placesAbove(folder)).find(existsSync);
  if (path === undefined) return NO_TSCONFIG;
  const stamp = stampOf(path);
  let entry = cache.get(path);
  if (entry?.stamp !== stamp) cache.set(path, (entry = { stamp, config: reader.load().readTsconfig(path) }));
  return entry.config;
}
