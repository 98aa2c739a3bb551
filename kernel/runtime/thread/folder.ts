import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { isMainThread } from "node:worker_threads";
import { identityOf } from "../../common/folder-handle.ts";
import { currentRequest, kernel } from "./current.ts";

// Folders are renamed and deleted while a notebook runs.

export const NOTEBOOK_NAME = "[notebook]";

function realPathOf(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

function withAncestors(path: string | undefined): string[] {
  return path === undefined ? [] : [path, ...withAncestors(dirname(path) === path ? undefined : dirname(path))];
}

/** The system still knows an open folder, and the working one, under their new names. */
function findMoved(): string | undefined {
  const { descriptor, identity } = kernel().folderHandle;
  const candidates = [realPathOf(`/dev/fd/${descriptor}`), realPathOf(".")].flatMap(withAncestors);
  return candidates.find((path) => identityOf(path) === identity);
}

/** Where the notebook's folder is now. */
export function notebookFolder(): string {
  const attachment = kernel();
  const folder = existsSync(attachment.folder) ? undefined : findMoved();
  if (folder === undefined) return attachment.folder;
  attachment.folder = folder;
  if (isMainThread) attachment.publisher.note({ kind: "moved", folder });
  return folder;
}

/** For what must not go on in another folder in silence. */
export function existingFolder(): string {
  const folder = notebookFolder();
  if (existsSync(folder)) return folder;
  throw new Error(`Cannot find the notebook's folder, ${folder}. It has been deleted, or moved to another disk.`);
}

/** Cells import and require as if they were this file. */
export function notebookFile(): string {
  return join(notebookFolder(), NOTEBOOK_NAME);
}

let workingFolder = realPathOf(".");

/** Node remembers the working folder's old name. And without one it cannot start a thread, which an import may need. */
export function mendWorkingFolder(): void {
  const now = realPathOf(".");
  if (!isMainThread || (now !== undefined && now === workingFolder)) return;
  const next = now ?? withAncestors(notebookFolder()).find(existsSync)!;
  process.chdir(now === undefined ? next : ".");
  workingFolder = realPathOf(".");
  const notice = `The working folder has been deleted, so it is now ${next}\n`;
  if (now === undefined) kernel().publisher.stream(currentRequest().parent, "stderr", notice);
}
