import { hash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import { buildFolder } from "../../scheduler/basics.ts";

/** A notebook is imported as one. */
export const TYPESCRIPT_FILE = /\.([mc]?ts|[jt]sx|ipynb)$/;

export function pathOf(script: string): string {
  return script.startsWith("file:") ? fileURLToPath(script) : script;
}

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

function contentOf(file: string): string {
  try {
    return hash("sha1", readFileSync(file));
  } catch {
    return "";
  }
}

/** Gives the function that tells whether a file differs from what it is now. Saving it unchanged does not count. */
export function watchFile(file: string): () => boolean {
  let stamp = stampOf(file);
  const content = contentOf(file);
  return () => {
    const latest = stampOf(file);
    if (latest !== stamp && contentOf(file) !== content) return true;
    stamp = latest;
    return false;
  };
}
