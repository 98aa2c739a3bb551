import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { readTextFile } from "../../../protocol/text-file.ts";

export type Manager = "npm" | "pnpm" | "yarn";

export interface Project {
  manager: Manager;
  /** Whether Yarn keeps its packages in archives, with no node_modules. */
  isPlugAndPlay: boolean;
}

const SIGNS: [file: string, manager: Manager][] = [
  ["pnpm-lock.yaml", "pnpm"],
  ["pnpm-workspace.yaml", "pnpm"],
  ["yarn.lock", "yarn"],
  ["package-lock.json", "npm"],
];

/** Empty if there is none, or it cannot be read. */
export function manifestIn(folder: string): { version?: unknown; packageManager?: unknown; workspaces?: unknown } {
  try {
    return Object(JSON.parse(readTextFile(join(folder, "package.json")))) as object;
  } catch {
    return {};
  }
}

/** The nearest folder that shows who installs its packages decides. */
export function projectOf(folder: string): Project {
  const named = /^(npm|pnpm|yarn)@/.exec(String(manifestIn(folder).packageManager))?.[1] as Manager | undefined;
  const isPlugAndPlay = existsSync(join(folder, ".pnp.cjs"));
  const manager = isPlugAndPlay ? "yarn" : (named ?? SIGNS.find(([file]) => existsSync(join(folder, file)))?.[1]);
  if (manager || dirname(folder) === folder) return { manager: manager ?? "npm", isPlugAndPlay };
  return projectOf(dirname(folder));
}

/** pnpm and Yarn 1 add to the root of a workspace only when told that this is meant. */
function rootFlag(manager: Manager, folder: string): string {
  if (!existsSync(join(folder, "package.json")))
    return dirname(folder) === folder ? "" : rootFlag(manager, dirname(folder));
  if (manager === "pnpm") return existsSync(join(folder, "pnpm-workspace.yaml")) ? " -w" : "";
  return manifestIn(folder).workspaces && !existsSync(join(folder, ".yarnrc.yml")) ? " -W" : "";
}

/** The magic that adds a package to the project of `folder`. */
export function installCommand(folder: string): string {
  const { manager } = projectOf(folder);
  return manager === "npm" ? "%npm install" : `%${manager} add${rootFlag(manager, folder)}`;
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
