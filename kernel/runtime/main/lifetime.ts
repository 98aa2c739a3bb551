import {
  currentContext,
  doomAll,
  isCancellation,
  isCausedByCancellation,
  stoppedScope,
} from "../../../scheduler/embedding.ts";
import { killOffspring } from "../../common/process-tree.ts";
import { showStrayError } from "../errors/stray.ts";

const exitProcess = process.exit.bind(process);

/** Thrown in place of ending the kernel. */
class ProcessExit extends Error {
  static {
    this.prototype.name = "ProcessExit";
  }
}

/** Lets the kernel outlive whatever would end a script. */
export function keepProcessAlive(): void {
  process.on("uncaughtException", (error) => {
    if (!isCausedByCancellation(error) && !currentContext().hearsAbort) showStrayError(error, "Uncaught exception");
  });
  const unreported = new WeakSet<Promise<unknown>>();
  process.on("unhandledRejection", (error, promise) => {
    // A library reports what a Stop did to it in its own words, and whoever would have handled that is gone.
    if (isCancellation(error) || stoppedScope()) unreported.add(promise);
    else showStrayError(error, "Unhandled rejection");
  });
  // With no listener, Node would warn of those too.
  process.on("rejectionHandled", (promise) => {
    if (unreported.has(promise) || process.listenerCount("rejectionHandled") > 1) return;
    process.emitWarning("Promise rejection was handled asynchronously", "PromiseRejectionHandledWarning");
  });
  process.exit = (code) => {
    throw new ProcessExit(
      `process.exit(${code ?? ""}) was called. The kernel keeps running, and all variables are kept.`,
    );
  };
}

export function exit(status: number): void {
  // Ending the process ends its threads, and none may be inside zeromq then.
  doomAll();
  process.on("exit", () => {
    killOffspring();
    // Last, so that no listener of the notebook's changes it.
    process.exitCode = status;
  });
  try {
    exitProcess(status);
  } finally {
    // An exit listener threw. Node does not run them twice.
    killOffspring();
    exitProcess(status);
  }
}
