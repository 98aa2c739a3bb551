import childProcess, { ChildProcess } from "node:child_process";
import { basename } from "node:path";
import type { Readable } from "node:stream";
import { part, setTimeout } from "../../../scheduler/basics.ts";
import { currentContext, detached, type Owned } from "../../../scheduler/embedding.ts";
import { attachedChildren, endTree } from "../../common/process-tree.ts";
import { print } from "../output/publish.ts";
import { reroute, type Rerouted } from "../output/stdio.ts";
import { currentRequest } from "../thread/current.ts";
import { replace } from "../thread/replace.ts";
import { readChildText } from "./child-text.ts";
import { refusal } from "./operation.ts";

/** How long a process has between being asked to end and being killed. */
const KILL_AFTER_MS = 200;

const blocking = part(() => import("./blocking-children.ts"));

/** Has the current scope own a process. Returns the function to call when the process has exited. */
export function ownProcess(pid: number, command: string): () => void {
  const scope = currentContext().scope?.owner();
  let kill: (() => void) | undefined;
  const owned: Owned = {
    stop() {
      kill = endTree(pid);
      detached(() => setTimeout(() => kill?.(), KILL_AFTER_MS));
    },
    abandon: () => (kill ?? endTree(pid))(),
    describe: () => [`process ${pid} (${basename(command)})`],
  };
  // A library may answer the end of one process by starting the next.
  const refused = refusal();
  if (refused) owned.stop(refused);
  else scope?.own(owned);
  return () => scope?.release(owned);
}

function forwardOutput(child: ChildProcess, printed: Rerouted["printed"]): void {
  const request = currentRequest();
  printed.forEach((name, index) => {
    const pipe = child.stdio[index] as Readable | null | undefined;
    if (!name || !pipe) return;
    readChildText(pipe, (text) => print(name, text, request));
    // The caller asked for no pipe, so it sees none.
    Reflect.set(child.stdio, index, null);
    if (index <= 2) Reflect.set(child, index === 1 ? "stdout" : "stderr", null);
  });
}

/** Makes child processes print in the notebook, and end when the work that started them is cancelled. */
export function ownChildProcesses(): void {
  type Spawn = (this: ChildProcess, options: { stdio?: unknown; detached?: boolean }) => unknown;
  // `spawn`, `exec`, `execFile` and `fork` all come through this method.
  const prototype = ChildProcess.prototype as unknown as { spawn: Spawn };
  const { spawn } = prototype;
  prototype.spawn = function (options) {
    // A detached child may outlive the kernel, and with it the other end of a pipe.
    const { stdio, printed } = options.detached ? { stdio: options.stdio, printed: [] } : reroute(options.stdio);
    const result = spawn.call(this, { ...options, stdio });
    const { pid } = this;
    if (pid === undefined) return result;
    forwardOutput(this, printed);
    this.once("exit", ownProcess(pid, this.spawnfile));
    if (!options.detached) attachedChildren.add(pid);
    this.once("exit", () => attachedChildren.delete(pid));
    return result;
  };
  for (const name of ["spawnSync", "execFileSync", "execSync"] as const) {
    replace([childProcess], name, (...args: unknown[]) => Reflect.apply(blocking.load()[name], undefined, args));
  }
}
