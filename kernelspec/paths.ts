import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";

// Where Jupyter looks for kernels, as jupyter_core has it.

export interface Machine {
  platform: NodeJS.Platform;
  env: NodeJS.ProcessEnv;
  home: string;
}

const thisMachine = (): Machine => ({ platform: process.platform, env: process.env, home: homedir() });

function isSet(value: string | undefined): boolean {
  return value !== undefined && !/^(no|n|false|off|0|0\.0)$/i.test(value);
}

export function userDataFolder({ platform, env, home } = thisMachine()): string {
  const join = (...parts: string[]): string => (platform === "win32" ? path.win32 : path.posix).join(...parts);
  const usesPlatformDirs = isSet(env.JUPYTER_PLATFORM_DIRS);
  if (env.JUPYTER_DATA_DIR) return env.JUPYTER_DATA_DIR;
  if (platform === "darwin")
    return join(home, "Library", ...(usesPlatformDirs ? ["Application Support"] : []), "Jupyter");
  if (platform !== "win32") return join(env.XDG_DATA_HOME || join(home, ".local", "share"), "jupyter");
  if (usesPlatformDirs && env.LOCALAPPDATA) return join(env.LOCALAPPDATA, "Jupyter");
  return env.APPDATA ? join(env.APPDATA, "jupyter") : join(env.JUPYTER_CONFIG_DIR || join(home, ".jupyter"), "data");
}

export function prefixDataFolder(prefix: string): string {
  return path.resolve(prefix, "share", "jupyter");
}

function activeEnvironment(): string | undefined {
  return process.env.VIRTUAL_ENV || process.env.CONDA_PREFIX || undefined;
}

/** The prefix of the Python environment that is active, or else of the Python on the PATH. */
export function sysPrefix(): string {
  const active = activeEnvironment();
  if (active) return active;
  for (const python of ["python3", "python"]) {
    try {
      return execFileSync(python, ["-c", "import sys; print(sys.prefix)"], { encoding: "utf8", stdio: "pipe" }).trim();
    } catch {
      // The other name may work.
    }
  }
  throw new Error("--sys-prefix needs an active Python environment, and none was found. Use --prefix DIR or --user.");
}

/** The data folders that Jupyter searches, as far as they can be told without asking it. The first wins. */
export function searchFolders(): string[] {
  const { env, platform } = process;
  const active = activeEnvironment();
  const own = [userDataFolder(), ...(active ? [prefixDataFolder(active)] : [])];
  const prefersEnvironment =
    env.JUPYTER_PREFER_ENV_PATH === undefined ? env.CONDA_DEFAULT_ENV !== "base" : isSet(env.JUPYTER_PREFER_ENV_PATH);
  const onWindows =
    env.PROGRAMDATA && isSet(env.JUPYTER_USE_PROGRAMDATA) ? [path.join(env.PROGRAMDATA, "jupyter")] : [];
  const system = platform === "win32" ? onWindows : ["/usr/local/share/jupyter", "/usr/share/jupyter"];
  return [
    ...(env.JUPYTER_PATH?.split(path.delimiter).filter(Boolean) ?? []),
    ...(prefersEnvironment ? own.toReversed() : own),
    ...system,
  ];
}

export function specFolder(dataFolder: string, name: string): string {
  return path.resolve(dataFolder, "kernels", name);
}

/** The folder of the spec that Jupyter would use for this name. */
export function findSpec(name: string): string | undefined {
  return searchFolders()
    .map((folder) => specFolder(folder, name))
    .find((folder) => existsSync(path.join(folder, "kernel.json")));
}
