import type * as Inspector from "node:inspector";
import { RUNTIME } from "../core/compiled-code.ts";
import { lazyPackage } from "../core/parts.ts";

const inspector = lazyPackage<typeof Inspector>("node:inspector");
const NUDGE = JSON.stringify({
  id: 1,
  method: "Runtime.evaluate",
  params: { expression: `globalThis.${RUNTIME}?.nudge()`, silent: true },
});

/**
 * Makes busy code on one of this thread's workers look for a cancellation. The session is in-process, and opens no
 * port.
 */
export function nudgeThread(threadId: number): void {
  const session = new (inspector().Session)();
  session.connect();
  session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
    // Its `workerId` is the inspector's own number.
    if (Number(/\d+/.exec(workerInfo.title)?.[0]) === threadId)
      session.post("NodeWorker.sendMessageToWorker", { sessionId, message: NUDGE });
  });
  // It attaches to the workers before it returns. A message that is on its way still arrives after the session ends.
  session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  session.post("NodeWorker.disable");
  session.disconnect();
}
