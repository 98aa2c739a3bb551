import { log, sendLogTo } from "../common/log.ts";
import type { SocketThreadData } from "../common/thread-messages.ts";
import { MainThread } from "./link/main-thread.ts";
import { Server } from "./server.ts";

async function start(data: SocketThreadData, main: MainThread): Promise<void> {
  const server = new Server(data, main);
  main.onSigint = () => void server.interrupt();
  await server.start();
}

export function startServer(data: SocketThreadData): void {
  sendLogTo(data.logTo);
  // Ending this thread with a receive pending would abort the process, so it outlives its own faults.
  process.on("uncaughtException", (error) => log(`Error on the socket thread: ${error.stack}`));
  const main = new MainThread(data.port, data.mainAlarm);
  start(data, main).catch((error: Error) => {
    log(error.message);
    main.post({ kind: "exit", status: 1 });
  });
}
