// The heap is checked on top of running code. If that were loading this module, it would stay half made.
import "node:v8";
import type { MessagePort, Worker } from "node:worker_threads";
import { createAlarm, part, setImmediate, type Part } from "../../../scheduler/basics.ts";
import { Link, MAIN_ID, runtime } from "../../../scheduler/embedding.ts";
import { Caller } from "../../../scheduler/index.ts";
import type { DebugTarget } from "../../common/debugger-messages.ts";
import { log } from "../../common/log.ts";
import type { FromMain, KernelData, ToMain } from "../../common/thread-messages.ts";
import { compileCell } from "../../compiler/compile-cell.ts";
import { provideResults } from "../cells/results.ts";
import { receiveInput } from "../output/input.ts";
import { provideStdin, watchForTests } from "../process/on-first-use.ts";
import { setUpNewThreads } from "../setup/new-threads.ts";
import { callerStarted } from "../setup/thread-setup.ts";
import { debugging } from "../thread/debugging.ts";
import { exit, keepProcessAlive } from "./lifetime.ts";
import { abandonRequests, cancelRequests, endSubshell, startRequest } from "./requests.ts";
import { isLatecomerRunning, noteFree, nudge, prepareToStop } from "./stopping.ts";

const heap = part(() => import("./heap.ts"));
const debugTarget: Part<DebugTarget> = part(() => import("../debugger/target.ts"));

/** Makes this thread the one that runs cells. */
export function serve(data: KernelData, port: MessagePort, socketThread: Worker): void {
  callerStarted(data);
  setUpNewThreads(data);
  Caller.withId(MAIN_ID, true);
  Object.assign(runtime, {
    nudgeFor: nudge,
    prepareToStop,
    isLatecomerRunning,
    checkHeap: (afterStop: boolean) => heap.load().checkHeap(afterStop),
    debugTarget: debugTarget.load,
  });
  keepProcessAlive();
  provideStdin();
  provideResults();
  watchForTests();
  socketThread.on("error", (error) => log(`The socket thread failed: ${error.stack}`));
  socketThread.on("exit", () => exit(1));

  const link: Link<ToMain, FromMain> = new Link(port, createAlarm(), (message: ToMain) => {
    switch (message.kind) {
      case "request":
        return startRequest(message, (answer) => link.post(answer));
      case "cancel":
        return cancelRequests(message.ids, message.reason);
      case "abandon":
        return abandonRequests(message.ids);
      case "endSubshell":
        return endSubshell(message.subshell, message.reason);
      case "ping":
        // A message may have been fetched by busy code. Only the event loop shows that the thread is free.
        return void setImmediate(() => {
          noteFree(message.count);
          link.post({ kind: "pong", count: message.count });
        });
      case "input":
        return receiveInput(message.id, message);
      case "debugging":
        debugging.isOn = message.on;
        return;
      case "exit":
        return exit(message.status);
    }
  });
  // With a listener here from the start, one that the notebook adds does not take the signal from its watcher.
  process.on("SIGINT", () => link.post({ kind: "sigint" }));
  link.post({ kind: "ready" });
}

/** Uses the time that the socket thread needs to get ready. */
export function warmUpCompiler(): void {
  const no = (): boolean => false;
  compileCell("const a: number = await f(1); a", {
    config: {},
    folder: process.cwd(),
    declarations: "shared",
    isReserved: no,
    isShadowed: no,
    isPrivate: no,
  });
}
