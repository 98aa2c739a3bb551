import { openSync, statSync } from "node:fs";

/** What a folder is known by after it has been renamed. */
export interface FolderHandle {
  /** Negative where a folder cannot be opened. */
  descriptor: number;
  identity: string;
}

export function identityOf(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.dev} ${stats.ino}`;
}

export function openFolder(path: string): FolderHandle {
  const identity = identityOf(path) ?? "";
  try {
    return { descriptor: process.platform === "win32" ? -1 : openSync(path, "r"), identity };
  } catch {
    return { descriptor: -1, identity };
  }
}
