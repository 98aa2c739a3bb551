import { homedir } from "node:os";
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
