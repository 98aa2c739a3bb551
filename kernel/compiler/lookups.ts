import { existsSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { part } from "../../scheduler/basics.ts";
import { isLocal } from "../common/local-files.ts";
import { tsconfigFor } from "./tsconfig.ts";

// Where to look for a specifier, before the rules of Node or TypeScript apply.

export interface Lookup {
  folder: string;
  specifier: string;
}

export const REMOTE_SPECIFIER = /^(npm|jsr|https?):/;
const IMPORT_MAPS = ["deno.json", "deno.jsonc", "import_map.json", "importmap.json"];

export const packageStore = part(() => import("./package-store.ts"));
const importMap = part(() => import("./import-map.ts"));

function importMapAbove(folder: string): string | undefined {
  const file = IMPORT_MAPS.map((name) => join(folder, name)).find(existsSync);
  return file ?? (dirname(folder) === folder ? undefined : importMapAbove(dirname(folder)));
}

/** The specifier that the nearest import map puts in this one's place, or why that map is being ignored. */
export function followImportMap(specifier: string, folder: string): { mapped: string; problem?: string } {
  const file = !specifier.startsWith(".") && isLocal(folder + sep) ? importMapAbove(folder) : undefined;
  try {
    return { mapped: (file && importMap.load().mapSpecifier(file, specifier, folder)) ?? specifier };
  } catch (error) {
    return { mapped: specifier, problem: (error as Error).message };
  }
}

/** In order. */
export function lookupsFor(specifier: string, folder: string): Lookup[] {
  const here = (each: string): Lookup => ({ folder, specifier: each });
  const aliases = REMOTE_SPECIFIER.test(specifier) ? [] : tsconfigFor(folder).aliases(specifier).map(here);
  const { mapped } = followImportMap(specifier, folder);
  if (!REMOTE_SPECIFIER.test(mapped)) return [...aliases, here(mapped)];
  // A project that is also for Node may have installed what its import map takes from a URL.
  return [...aliases, ...(packageStore.load().lookupsOfPackage(mapped, folder) ?? [here(specifier)])];
}
