import { statSync } from "node:fs";
import { sep } from "node:path";
import { buildFolder } from "../../scheduler/basics.ts";

export const TYPESCRIPT_FILE = /\.([mc]?ts|[jt]sx)$/;

/** Importing a specifier with this before it tells the hooks, which may be on a thread, that its import failed. */
export const FAILED_IMPORT = "failed-import:";

/** Whether a file is the user's own, and so may be edited while the kernel runs. */
export function isLocal(file: string): boolean {
  return !file.includes(`${sep}node_modules${sep}`) && !file.startsWith(buildFolder) && !file.endsWith(".node");
}

/** Differs when the file has changed. Empty if there is no such file. */
export function stampOf(file: string): string {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? `${stats.mtimeMs} ${stats.ctimeMs} ${stats.size} ${stats.ino}` : "";
  } catch {
    return "";
  }
}
