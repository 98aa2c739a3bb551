import { report } from "../../../scheduler/embedding.ts";
import type { CommWork } from "../../common/thread-messages.ts";
import { Comm, openComms, targets } from "./comm.ts";

/** Delivers a comm message from the front end. It does not wait for async listeners: the sender waits for our idle. */
export function receiveComm({ type, id, target = "", data, metadata, buffers }: CommWork): void {
  const message = { data, metadata, buffers };
  if (type === "comm_msg") return openComms.get(id)?.messageListeners.emit(message);
  if (type === "comm_close") return openComms.get(id)?.markClosed(message);
  const comm = new Comm(id, target);
  const handler = targets.get(target);
  if (!handler) return comm.close();
  new Promise((resolve) => resolve(handler(comm, message))).catch((error: unknown) => {
    report(error, `Error in the handler of the comm target "${target}"`);
    comm.close();
  });
}
