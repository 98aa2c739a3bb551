import childProcess, { type SpawnSyncReturns } from "node:child_process";
import { join } from "node:path";

// Taken before the notebook's threads replace it.
const { spawnSync } = childProcess;

/** Runs one of Windows' own programs, which a kernel's PATH need not have. It shares the kernel's console. */
export function runSystemTool(name: string, ...args: string[]): SpawnSyncReturns<string> {
  const file = join(process.env.SystemRoot ?? "C:\\Windows", "System32", name);
  // Only digits are read from the output, which is in UTF-16 or in some code page.
  const result = spawnSync(file, args, { encoding: "latin1" });
  return { ...result, stdout: (result.stdout ?? "").replaceAll("\0", "") };
}
