import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { readTextFile } from "../../protocol/text-file.ts";

export interface Manifest {
  name?: unknown;
  version?: unknown;
  packageManager?: unknown;
  workspaces?: unknown;
  peerDependencies?: Record<string, string>;
}

/** Empty if there is none, or it cannot be read. */
export function manifestIn(folder: string): Manifest {
  try {
    return Object(JSON.parse(readTextFile(join(folder, "package.json")))) as Manifest;
  } catch {
    return {};
  }
}

/** Undefined for a path, an alias such as `@/lib`, and all else that no registry could have. */
export function packageNameOf(specifier: string): string | undefined {
  return /^(@[a-z\d][\w.-]*\/[\w.-]+|[A-Za-z\d][\w.-]*)(?=\/|$)/.exec(specifier)?.[1];
}

/** The folder of an installed package. It may be a link. */
export function findPackage(name: string, from: string): string | undefined {
  const folder = join(from, "node_modules", name);
  if (existsSync(folder)) return folder;
  return dirname(from) === from ? undefined : findPackage(name, dirname(from));
}
