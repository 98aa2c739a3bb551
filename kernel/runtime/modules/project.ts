import { existsSync, readFileSync } from "node:fs";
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

function findOnPath(...names: string[]): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter), nodeFolder];
  return folders.flatMap((folder) => names.map((name) => join(folder, name))).find(existsSync);
}

type Command = [file: string, ...args: string[]];

/** A tool on Windows is mostly a batch file, which only cmd.exe could run. So what that starts is run instead. */
function commandOnWindows(name: string): Command | undefined {
  const found = findOnPath(`${name}.exe`, `${name}.cmd`);
  if (!found?.endsWith(".cmd")) return found ? [found] : undefined;
  const named = readFileSync(found, "utf8").matchAll(/%~?dp0%?([^"%\r\n]+\.(?:[cm]?js|exe))"/g);
  const target = Array.from(named, ([, path]) => join(dirname(found), path!)).at(-1);
  if (!target) return undefined;
  return target.endsWith(".exe") ? [target] : [process.execPath, target];
}

function installedCommand(name: string): Command | undefined {
  if (process.platform === "win32") return commandOnWindows(name);
  return findOnPath(name) ? [name] : undefined;
}

/** Undefined if it is not installed. */
export function commandFor(manager: Manager): Command | undefined {
  const npm = manager === "npm" && bundled("npm/bin/npm-cli.js");
  if (npm) return [process.execPath, npm];
  const installed = installedCommand(manager);
  if (installed || manager === "npm") return installed ?? [manager];
  const corepack = bundled("corepack/dist/corepack.js");
  return corepack ? [process.execPath, corepack, manager] : undefined;
}
