import { mkdtempSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";

const NAME = "async-node-kernel";

function onWindowsOrMac(macFolder: string): string | undefined {
  if (process.platform === "win32") return process.env.LOCALAPPDATA;
  return process.platform === "darwin" ? join(homedir(), "Library", macFolder) : undefined;
}

/** For what can be fetched again. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || onWindowsOrMac("Caches") || join(homedir(), ".cache"), NAME);
}

export function stateFolder(): string {
  const { XDG_STATE_HOME } = process.env;
  return join(XDG_STATE_HOME || onWindowsOrMac("Application Support") || join(homedir(), ".local", "state"), NAME);
}

/** A new folder that only this user can enter, if one can be made. TMPDIR may name one that is gone. */
export function makeTemporaryFolder(): string | undefined {
  for (const parent of [tmpdir(), "/tmp"]) {
    try {
      return mkdtempSync(join(parent, "async-node-"));
    } catch {
      // The next may do.
    }
  }
  return undefined;
}
