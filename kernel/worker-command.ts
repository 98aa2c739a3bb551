import { randomUUID } from "node:crypto";
import { availableParallelism } from "node:os";
import { OutputBoard } from "../protocol/output-board.ts";
import { Relay } from "../protocol/relay.ts";
import { DEFAULT_QUEUE, runPayload, serveQueue, Wire } from "../scheduler/cluster/worker.ts";
import { doomAll, emptyContext, runInContext } from "../scheduler/embedding.ts";
import { caller, type BackendJob, type OutputMessage } from "../scheduler/index.ts";
import { log } from "./common/log.ts";
import { openFolder } from "./common/folder-handle.ts";
import { readSettings } from "./common/settings.ts";
import type { KernelData, RequestContext } from "./common/thread-messages.ts";
import { setUpNewThreads } from "./runtime/setup/new-threads.ts";

/**
 * `async-node-kernel worker`. Its pool threads are set up as a kernel's are, so jobs print, display and import alike.
 */
export async function runWorker(options: { redis?: string; queue?: string; concurrency?: string }): Promise<void> {
  const { redis, queue = DEFAULT_QUEUE } = options;
  if (!redis) throw new Error("worker needs --redis URL");
  const wire = new Wire(redis, queue);
  const concurrency = Number(options.concurrency ?? availableParallelism());
  if (!Number.isInteger(concurrency) || concurrency < 1)
    throw new Error(`--concurrency needs a whole number above 0, not "${options.concurrency}"`);

  const board = new OutputBoard();
  const folder = process.cwd();
  const data: KernelData = {
    folder,
    folderHandle: openFolder(folder),
    connectionFile: "",
    settings: readSettings(),
    board: board.memory,
  };
  const outputs = new Map<string, (message: OutputMessage) => void>();
  const relay = new Relay<never>({
    board,
    maxOutput: data.settings.maxOutput,
    publish: ({ parent, type, content }) => outputs.get(parent)?.({ type, content: JSON.parse(content) as object }),
    receiveNote: () => {},
    log,
  });
  setUpNewThreads(data);
  caller.pool.configure({ maxThreads: concurrency });
  caller.pool.onCrash((error) => log(error.message));

  const run = async (
    { core, crates }: BackendJob["pieces"],
    signal: AbortSignal,
    output: (message: OutputMessage) => void,
  ): Promise<Uint8Array> => {
    const carried: RequestContext = { parent: randomUUID(), silent: false };
    outputs.set(carried.parent, output);
    try {
      return await runInContext({ ...emptyContext, carried }, () => runPayload(core, signal, crates));
    } finally {
      await relay.drain();
      outputs.delete(carried.parent);
    }
  };
  await relay.start();
  const stop = await serveQueue({ url: redis, wire, concurrency, run, log }).catch((error: unknown) => {
    relay.close();
    throw error;
  });
  console.log(`Serving the queue "${queue}" at ${wire.place}, ${concurrency} jobs at a time`);

  let isStopping = false;
  const exit = (): never => (relay.close(), doomAll(), process.exit(0));
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, () => {
      if (isStopping) exit();
      isStopping = true;
      log("Finishing the running jobs. Another signal ends the worker now, and they go to other workers.");
      void stop().finally(exit);
    });
  }
}
