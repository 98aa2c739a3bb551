import { workerData } from "node:worker_threads";
import { log } from "../common/log.ts";
import type { SocketThreadData } from "../common/thread-messages.ts";
import { MainThread } from "./link/main-thread.ts";
import { Server } from "./server.ts";

const data = workerData as SocketThreadData;
const main = new MainThread(data.port, data.mainAlarm);

// Ending this thread with a receive pending would abort the process, so it outlives its own faults.
process.on("uncaughtException", (error) => log(`Error on the socket thread: ${error.stack}`));

async function start(): Promise<void> {
  const server = new Server(data, main);
  main.onSigint = () => void server.interrupt();
  await server.start();
}

start().catch((error: Error) => {
  log(error.message);
  main.post({ kind: "exit", status: 1 });
});
