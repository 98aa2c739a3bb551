import childProcess from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { runSystemTool } from "./windows-tools.ts";

// Taken before the notebook's threads replace it.
const { spawnSync } = childProcess;

interface Row {
  pid: number;
  parent: number;
  group: number;
}

function listProcesses(): Row[] {
  if (process.platform !== "linux") {
    const { stdout } = spawnSync("/bin/ps", ["-A", "-o", "pid=,ppid=,pgid="], { encoding: "utf8" });
    return [...(stdout ?? "").matchAll(/(\d+) +(\d+) +(\d+)/g)].map(toRow);
  }
  return readdirSync("/proc").flatMap((name) => {
    try {
      // The name in brackets may itself hold brackets. Zombies are left out.
      const match =
        /^\d/.test(name) && /^(\d+) .*\) [^Z] (\d+) (\d+)/s.exec(readFileSync(`/proc/${name}/stat`, "latin1"));
      return match ? [toRow(match)] : [];
    } catch {
      return [];
    }
  });
}

function toRow([, pid, parent, group]: RegExpMatchArray): Row {
  return { pid: Number(pid), parent: Number(parent), group: Number(group) };
}

function descendants(pid: number, rows: Row[]): Row[] {
  return rows.filter(({ parent }) => parent === pid).flatMap((row) => [row, ...descendants(row.pid, rows)]);
}

function signalAll(pids: number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended already.
    }
  }
}

/** Where taskkill cannot end a tree, as under Wine, the processes are listed. */
function killTreeOnWindows(pid: number): void {
  if (runSystemTool("taskkill.exe", "/pid", String(pid), "/T", "/F").status === 0) return;
  const { stdout } = runSystemTool("wbem/wmic.exe", "process", "get", "ParentProcessId,ProcessId");
  const tree: number[] = [];
  // The oldest come first. One that is older than its parent is the orphan of another process with that id.
  for (const [, parent, id] of stdout.matchAll(/(\d+) +(\d+)/g))
    if (Number(id) === pid || tree.includes(Number(parent))) tree.push(Number(id));
  signalAll([pid, ...tree], "SIGKILL");
}

/** Asks a process and all below it to end. Returns the function that kills whichever of them has not. */
export function endTree(pid: number): () => void {
  if (process.platform === "win32") {
    killTreeOnWindows(pid);
    return () => {};
  }
  const pids = [pid, ...descendants(pid, listProcesses()).map((row) => row.pid)];
  signalAll(pids, "SIGTERM");
  return () => signalAll(pids, "SIGKILL");
}

/** The running children of this thread, less the detached ones. Windows ends those with the kernel, but not theirs. */
export const attachedChildren = new Set<number>();

/** Kills what the kernel has started, but for processes that were detached on purpose. */
export function killOffspring(): void {
  if (process.platform === "win32") return attachedChildren.forEach(killTreeOnWindows);
  const rows = listProcesses();
  const group = rows.find(({ pid }) => pid === process.pid)?.group;
  // Jupyter gives a kernel a session of its own, and then its group also holds the orphans of its children.
  const leadsSession = group === process.pid && process.env.JPY_PARENT_PID !== undefined;
  const offspring = (leadsSession ? rows : descendants(process.pid, rows)).filter((row) => row.group === group);
  signalAll(
    offspring.map(({ pid }) => pid).filter((pid) => pid !== process.pid),
    "SIGKILL",
  );
}
