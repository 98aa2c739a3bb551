import type { MessagePort, Worker } from "node:worker_threads";
import { createAlarm } from "../../../scheduler/core/alarm.ts";
import { Caller } from "../../../scheduler/core/caller.ts";
import { MAIN_ID } from "../../../scheduler/core/caller-ids.ts";
import { entryPath, lazyEntry } from "../../../scheduler/core/entry-points.ts";
import { host } from "../../../scheduler/core/host.ts";
import { Link } from "../../../scheduler/threads/link.ts";
import { setImmediate } from "../../../scheduler/core/timers.ts";
import { setDebugging } from "../cells/evaluate.ts";
import { compileCell } from "../../compiler/compile-cell.ts";
import type * as DebugTarget from "../debugger/target.ts";
import { log } from "../../common/log.ts";
import { receiveInput } from "../output/input.ts";
import type { FromMain, KernelData, ToMain } from "../../common/thread-messages.ts";
import { callerStarted, runtime } from "../setup/thread-setup.ts";
import { exit, keepProcessAlive } from "./lifetime.ts";
import { abandonRequests, cancelRequests, startRequest } from "./requests.ts";
import { prepareToStop } from "./stopping.ts";

/** Makes this thread the one that runs cells. */
export function serve(data: KernelData, port: MessagePort, socketThread: Worker): void {
  callerStarted(data);
  host.threadSetup = { module: entryPath("thread-setup"), data };
  Caller.withId(MAIN_ID, true);
  Object.assign(runtime, { prepareToStop, debugTarget: lazyEntry<typeof DebugTarget>("debug-target") });
  keepProcessAlive();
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
      case "ping":
        // A message may have been fetched by busy code. Only the event loop shows that the thread is free.
        return void setImmediate(() => link.post({ kind: "pong", count: message.count }));
      case "input":
        return receiveInput(message.id, message);
      case "debugging":
        return setDebugging(message.on);
      case "exit":
        return exit(message.status);
    }
  });
  // With a listener here from the start, one that the notebook adds does not take the signal from its watcher.
  process.on("SIGINT", () => link.post({ kind: "sigint" }));
  link.post({ kind: "ready" });
  warmUpCompiler(data.folder);
}

/** Uses the time that the socket thread and the client need to get ready. */
function warmUpCompiler(folder: string): void {
  const no = (): boolean => false;
  compileCell("const a: number = await f(1); a", {
    config: {},
    folder,
    declarations: "shared",
    isReserved: no,
    isShadowed: no,
    isPrivate: no,
  });
}
