import { Worker } from "node:worker_threads";
import { part } from "../../../scheduler/basics.ts";
import { log } from "../../common/log.ts";

const signalThreadStart = part(() => import("./signal-thread.ts"));

/** The watcher would compete with the first answers, so it starts this long after the kernel or its first cell. */
const START_AFTER_MS = { kernel: 250, cell: 30 };
const PARENT_POLL_MS = 1000;

/**
 * Calls `interrupt` on SIGINT. `process.on` hears of a signal only when the main thread is free.
 * Returns the function to call when a cell begins.
 */
export function watchSigint(interrupt: () => void): () => void {
  let watcher: Worker | undefined;
  const start = (): void => {
    const options = { execArgv: [], stdout: true, stderr: true, resourceLimits: { maxYoungGenerationSizeMb: 1 } };
    watcher ??= new Worker(signalThreadStart.path, options)
      .on("message", interrupt)
      .on("error", (error) => log(`SIGINT cannot be watched: ${error.message}`));
  };
  setTimeout(start, START_AFTER_MS.kernel);
  return () => {
    if (!watcher) setTimeout(start, START_AFTER_MS.cell);
  };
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
  // A launcher leaves it out for a kernel that is to outlive it.
  if (!env.JPY_PARENT_PID) return;
  // On Windows the variable holds a handle, not an id.
  const named = platform === "win32" ? ppid : Number(env.JPY_PARENT_PID);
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
