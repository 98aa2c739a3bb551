import { hostname } from "node:os";
import type { Job } from "bullmq";
import type { Redis } from "ioredis";
import type { BackendJob, OutputMessage } from "../core/backend.ts";
import { atMost } from "../core/timers.ts";
import { Downloads } from "./crates.ts";
import { loadLibraries } from "./libraries.ts";
import { pause, Presence } from "./presence.ts";
import { parseSealed, refuseRedisCluster, type JobBody, type Report, type Sealed, type Wire } from "./wire.ts";

export { runPayload } from "../external/index.ts";
export { DEFAULT_QUEUE, Wire } from "./wire.ts";

export interface WorkerOptions {
  url: string;
  wire: Wire;
  concurrency: number;
  /** Runs a job's payload. All its output must have been passed on when this resolves. */
  run(pieces: BackendJob["pieces"], signal: AbortSignal, output: (message: OutputMessage) => void): Promise<Uint8Array>;
  log(text: string): void;
}

/** A job whose worker has not renewed its lock for this long goes to another. Jobs never block the renewing thread. */
const LOCK_MS = 5000;
const STALLED_CHECK_MS = 1000;
/** A job is given up when it has seen this many more workers die. */
const MOST_RESTARTS = 2;
/** How long answers are kept for a client that has gone. */
const INBOX_KEPT_S = 86_400;
const CONNECT_MS = 10_000;
const RETRY_MS = 3000;

/** Serves a queue. Resolves once it does, to the function that finishes the running jobs and stops. */
export async function serveQueue(options: WorkerOptions): Promise<() => Promise<void>> {
  const { url, wire, concurrency } = options;
  const { bullmq, Redis } = loadLibraries();
  const redis = new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => 500 });
  await reach(redis, wire.place);
  await refuseRedisCluster(redis, wire).catch((error: unknown) => {
    redis.disconnect();
    throw error;
  });
  const listener = redis.duplicate().on("error", () => {});
  // What is large would hold up the renewal of locks, and the job would go to another worker as well.
  const downloader = redis.duplicate().on("error", () => {});
  const reporter = redis.duplicate().on("error", () => {});
  let isConnected = true;
  redis.on("ready", () => ((isConnected = true), options.log("Redis is back")));
  redis.on(
    "error",
    () => isConnected && ((isConnected = false), options.log(`Lost Redis at ${wire.place}; trying again`)),
  );

  const downloads = new Downloads(downloader, wire);
  const presence = new Presence(redis, wire);
  const running = new Map<string, AbortController>();
  const hearCancellation = (text: string | null): void => {
    const sealed = parseSealed(text);
    if (wire.open("cancel", sealed)) running.get(sealed.id ?? "")?.abort();
  };
  const askIfCancelled = async (id: string): Promise<void> => hearCancellation(await redis.get(wire.cancellations(id)));
  listener.on("message", (_, text: string) => hearCancellation(text));
  // What was published while the connection was down has been missed.
  listener.on("ready", () => void Promise.allSettled([...running.keys()].map(askIfCancelled)));
  await listener.subscribe(wire.cancellations());

  const processJob = async ({ id = "", data, attemptsStarted }: Job<Partial<Sealed> | null>): Promise<void> => {
    const body = data?.id === id ? wire.open<JobBody>("job", data) : undefined;
    const inbox = wire.inbox(body?.client ?? claimedClient(data));
    const report = (content: Report): Promise<unknown> =>
      Promise.all([
        reporter.rpush(inbox, JSON.stringify(wire.seal("report", id, content))),
        reporter.expire(inbox, INBOX_KEPT_S),
      ]);
    const output = (message: OutputMessage): void => void report({ kind: "output", message }).catch(() => {});
    if (!body) {
      options.log(`Refused the job ${JSON.stringify(id)}: it is not signed with this worker's secret`);
      if (claimedClient(data)) await report({ kind: "failure", message: "The job's signature is wrong" });
      return;
    }
    const controller = new AbortController();
    running.set(id, controller);
    try {
      if (!(await presence.isWaiting(body.client)))
        throw new Error("The job was not run, since its notebook had lost Redis");
      await askIfCancelled(id);
      const text = `The job's worker was lost, so it starts again on ${hostname()}\n`;
      if (attemptsStarted > 1) output({ type: "stream", content: { name: "stderr", text } });
      const crates = await downloads.fetch(body.crates);
      const core = Buffer.from(crates.get(body.payloadCrate ?? "") ?? Buffer.from(body.payload, "base64"));
      crates.delete(body.payloadCrate ?? "");
      const bytes = await options.run({ core, crates }, controller.signal, output);
      if (bytes.byteLength > body.maxBytes) {
        throw new RangeError(
          `The result has ${bytes.byteLength} bytes, over the limit of ${body.maxBytes}. Return less, or raise maxBytes.`,
        );
      }
      await report({ kind: "result", bytes: Buffer.from(bytes).toString("base64") });
    } catch (error) {
      const why = (error as Error).message.replace(/^OOM .*/, "Redis is out of memory, and did not take the result");
      const failure: Report = { kind: "failure", message: `On the worker ${hostname()}: ${why}` };
      // Redis frees the buffer of a result that it has refused only a moment later.
      await report(failure).catch(() => pause(RETRY_MS).then(() => report(failure)));
    } finally {
      running.delete(id);
    }
  };

  const worker = new bullmq.Worker(wire.queue, processJob, {
    connection: redis,
    concurrency,
    lockDuration: LOCK_MS,
    stalledInterval: STALLED_CHECK_MS,
    maxStalledCount: MOST_RESTARTS,
    removeOnComplete: { count: 0 },
    removeOnFail: { count: 0 },
  });
  worker.on("error", (error) => isConnected && options.log(error.message));
  await worker.waitUntilReady();
  return async () => {
    await worker.close(!isConnected);
    for (const connection of [listener, downloader, reporter, redis]) connection.disconnect();
  };
}

/** Whom to tell that a job was refused. Nothing else is read from a job that is not signed. */
function claimedClient(data: Partial<Sealed> | null): string {
  return (typeof data?.body === "string" && /"client":"([0-9a-f-]{36})"/.exec(data.body)?.[1]) || "";
}

async function reach(redis: Redis, place: string): Promise<void> {
  let why = "it does not answer";
  const outcome = new Promise((resolve) => {
    redis
      .once("ready", resolve)
      .once("error", (error: NodeJS.ErrnoException) => resolve((why = error.message || String(error.code))));
  });
  await atMost(CONNECT_MS, outcome);
  if (redis.status === "ready") return;
  redis.on("error", () => {}).disconnect();
  throw new Error(`Cannot reach Redis at ${place}: ${why}`);
}
