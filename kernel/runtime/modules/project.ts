import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { manifestIn } from "../../common/packages.ts";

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

const nodeFolder = dirname(process.execPath);

/** The kernel may have been started with a bare PATH, and scripts expect to find Node. */
export function environmentWithNode(): NodeJS.ProcessEnv {
  return { ...process.env, PATH: [process.env.PATH, nodeFolder].filter(Boolean).join(delimiter) };
}

/** The script of a tool that came with this Node, which need not be on the PATH. */
function bundled(script: string): string | undefined {
  return [".", "../lib"].map((base) => join(nodeFolder, base, "node_modules", script)).find(existsSync);
}

function isOnPath(name: string): boolean {
  return [...(process.env.PATH ?? "").split(delimiter), nodeFolder].some((folder) => existsSync(join(folder, name)));
}

/** Undefined if it is not installed. */
export function commandFor(manager: Manager): [file: string, ...args: string[]] | undefined {
  const npm = manager === "npm" && bundled("npm/bin/npm-cli.js");
  if (npm) return [process.execPath, npm];
  if (manager === "npm" || isOnPath(manager)) return [manager];
  const corepack = bundled("corepack/dist/corepack.js");
  return corepack ? [process.execPath, corepack, manager] : undefined;
}
