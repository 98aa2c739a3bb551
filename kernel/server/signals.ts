import { Worker } from "node:worker_threads";
import { entryPath } from "../../scheduler/entry-points.ts";
import { log } from "../log.ts";

/** Left until the first requests have been answered, which it would otherwise compete with. */
const START_AFTER_MS = 250;
const PARENT_POLL_MS = 1000;

/** Calls `interrupt` on SIGINT. `process.on` hears of a signal only when the main thread is free. */
export function watchSigint(interrupt: () => void): void {
  setTimeout(() => {
    const resourceLimits = { maxYoungGenerationSizeMb: 1 };
    const watcher = new Worker(entryPath("signal-thread"), {
      execArgv: [],
      stdout: true,
      stderr: true,
      resourceLimits,
    });
    watcher.on("message", interrupt).on("error", (error) => log(`SIGINT cannot be watched: ${error.message}`));
  }, START_AFTER_MS);
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Calls `gone` when the process that started the kernel has ended. */
export function watchParent(gone: () => void): void {
  const { ppid, platform, env } = process;
  // On Windows the variable holds a handle, not an id.
  const named = platform === "win32" ? ppid : Number(env.JPY_PARENT_PID || ppid);
  // In a container that id may mean nothing; then only the real parent counts.
  const watched = isAlive(named) ? named : ppid;
  const isOrphan = (): boolean => process.ppid !== ppid || (watched > 1 && !isAlive(watched));
  const wasOrphanedEarly = ppid === 1 && named > 1 && !isAlive(named);
  const timer = setInterval(() => {
    if (!wasOrphanedEarly && !isOrphan()) return;
    clearInterval(timer);
    gone();
  }, PARENT_POLL_MS);
}
