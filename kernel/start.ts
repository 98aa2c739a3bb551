import { Worker } from "node:worker_threads";
import { part } from "../scheduler/basics.ts";

const socketThreadStart = part(() => import("./server/socket-thread.ts"));
const launcher = part(() => import("./launch.ts"));

/**
 * Turns this process into a kernel. The socket thread starts before all else, so that it boots while this thread loads.
 */
export function startKernel(connectionFile: string): Promise<void> {
  const socketThread = new Worker(socketThreadStart.path, {
    execArgv: [],
    stdout: true,
    stderr: true,
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
  });
  return launcher.load().launch(connectionFile, socketThread);
}
