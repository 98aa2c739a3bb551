import { once } from "node:events";
import { resolve } from "node:path";
import { MessageChannel, type Worker } from "node:worker_threads";
import { OutputBoard } from "../protocol/output-board.ts";
import { nativePackage, ownAlarm, part } from "../scheduler/basics.ts";
import { withCodeCache } from "./common/code-cache.ts";
import { takeDescriptors } from "./common/descriptors.ts";
import { openFolder } from "./common/folder-handle.ts";
import { log, logDescriptor } from "./common/log.ts";
import { readSettings } from "./common/settings.ts";
import type { KernelData, SocketThreadData } from "./common/thread-messages.ts";

const zeromq = nativePackage("zeromq");
const main = part(() => import("./runtime/main/index.ts"));

async function loadAndServe(connectionFile: string, socketThread: Worker): Promise<void> {
  // That thread says when it has loaded, and then opens no file until it is answered.
  const hasLoaded = once(socketThread, "message");
  const taking = takeDescriptors(hasLoaded);
  withCodeCache(() => {
    zeromq();
    main.load().warmUpCompiler();
  });
  const [descriptors] = await Promise.all([taking, hasLoaded]);
  if (!descriptors && process.platform !== "win32") log("No pipes could be made, so native code prints to this log");

  const data: KernelData = {
    descriptors,
    folder: process.cwd(),
    folderHandle: openFolder(process.cwd()),
    connectionFile: resolve(connectionFile),
    settings: readSettings(),
    board: new OutputBoard().memory,
  };
  const { port1, port2 } = new MessageChannel();
  const answer: SocketThreadData = { ...data, port: port2, mainAlarm: ownAlarm(), logTo: logDescriptor() };
  socketThread.postMessage(answer, [port2]);
  main.load().serve(data, port1, socketThread);
}

/** The main thread's side of a start. */
export function launch(connectionFile: string, socketThread: Worker): Promise<void> {
  return loadAndServe(connectionFile, socketThread).catch((error: Error) => {
    log(error.message);
    process.exit(1);
  });
}
