import { resolve } from "node:path";
import { MessageChannel, Worker } from "node:worker_threads";
import { OutputBoard } from "../protocol/output-board.ts";
import { nativePackage, ownAlarm, part } from "../scheduler/basics.ts";
import { takeDescriptors } from "./common/descriptors.ts";
import { openFolder } from "./common/folder-handle.ts";
import { log } from "./common/log.ts";
import { readSettings } from "./common/settings.ts";
import type { KernelData, SocketThreadData } from "./common/thread-messages.ts";

const zeromq = nativePackage("zeromq");
const main = part(() => import("./runtime/main/index.ts"));
const socketThreadStart = part(() => import("./server/socket-thread.ts"));

/** Turns this process into a kernel. The socket thread starts first, so that it boots while this thread loads. */
export function startKernel(connectionFile: string): void {
  const { port1, port2 } = new MessageChannel();
  const data: KernelData = {
    folder: process.cwd(),
    folderHandle: openFolder(process.cwd()),
    connectionFile: resolve(connectionFile),
    settings: readSettings(),
    board: new OutputBoard().memory,
    descriptors: takeDescriptors(),
  };
  const workerData: SocketThreadData = { ...data, port: port2, mainAlarm: ownAlarm() };
  const socketThread = new Worker(socketThreadStart.path, {
    workerData,
    transferList: [port2],
    execArgv: [],
    stdout: true,
    stderr: true,
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
  });
  try {
    zeromq();
    main.load().serve(data, port1, socketThread);
  } catch (error) {
    log((error as Error).message);
    process.exit(1);
  }
}
