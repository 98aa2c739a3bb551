import { randomUUID } from "node:crypto";
import type { Queue } from "bullmq";
import type { Redis } from "ioredis";
import type { BackendJob } from "../core/backend.ts";
import { PendingCancelled } from "../core/errors.ts";
import { after, clearInterval, setImmediate, setInterval } from "../core/timers.ts";
import { Uploads } from "./crates.ts";
import { loadLibraries } from "./libraries.ts";
import { parseSealed, refuseRedisCluster, type JobBody, type Report, type Wire } from "./wire.ts";

const CHECK_MS = 1000;
/** How long Redis may be away before the jobs that wait on it fail. */
const OUTAGE_MS = 10_000;
/** How long a worker has to confirm a cancellation. */
const CANCEL_MS = 3000;
const CANCELLATION_KEPT_S = 3600;
/** With no jobs for this long the connections close, which lets a script end. */
const IDLE_MS = 200;
/** A worker gets a job over the connection that keeps its locks, so a larger payload goes apart from its job. */
const LARGEST_INLINE = 32_768;
/** More than an empty answer to the wait for reports. */
const REPORT_BYTES = 64;

/** The servers that BullMQ has looked at, and warned of if need be. */
const checkedServers = new Set<string>();

interface Call {
  job: Omit<BackendJob, "payload">;
  resolve(bytes: Uint8Array): void;
  reject(error: Error): void;
  isQueued: boolean;
  /** How many checks in a row have not found it in Redis. */
  missed: number;
}

/** A client's connections to Redis, for as long as it has jobs out. */
export class ClientSession {
  closed = false;
  readonly #wire: Wire;
  readonly #id = randomUUID();
  /** Nothing large goes over it, so silence there means an outage. */
  readonly #redis: Redis;
  readonly #uploader: Redis;
  readonly #reader: Redis;
  readonly #presence: Redis;
  readonly #ready: Promise<unknown>;
  readonly #queue: Queue;
  readonly #uploads: Uploads;
  readonly #calls = new Map<string, Call>();
  readonly #checks = setInterval(() => this.#check(), CHECK_MS);
  #unansweredChecks = 0;
  #bytesRead = 0;
  #wasConnected = false;
  #isChecking = false;
  #saidNoWorker = false;
  #callOffIdle: (() => void) | undefined;

  constructor(url: string, wire: Wire) {
    const { bullmq, Redis } = loadLibraries();
    const connect = (): Redis =>
      new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => 250 })
        .on("ready", () => (this.#wasConnected = true))
        .on(
          "error",
          (error: NodeJS.ErrnoException) =>
            this.#wasConnected || this.#unreachable(error.message || String(error.code)),
        );
    this.#wire = wire;
    this.#redis = connect();
    this.#reader = connect();
    this.#uploader = connect();
    this.#presence = connect();
    this.#uploads = new Uploads(this.#uploader, wire);
    const options = {
      connection: this.#redis,
      streams: { events: { maxLen: 100 } },
      skipVersionCheck: checkedServers.has(url),
    };
    this.#queue = new bullmq.Queue(wire.queue, options).on("error", () => {});
    this.#queue.waitUntilReady().then(
      () => checkedServers.add(url),
      () => {},
    );
    this.#ready = Promise.all([
      refuseRedisCluster(this.#redis, wire),
      this.#presence.subscribe(wire.presence(this.#id)),
    ]);
    // Not sooner, or a Redis Cluster's refusal to be read could come before the error that explains it.
    this.#ready.then(
      () => this.#read(),
      (error: Error) => this.close(error.message),
    );
  }

  run(job: Omit<BackendJob, "payload">, maxBytes: number): Promise<Uint8Array> {
    const id = randomUUID();
    const { core } = job.pieces;
    const payloadCrate = core.length > LARGEST_INLINE ? id : undefined;
    const crates = payloadCrate ? new Map(job.pieces.crates).set(payloadCrate, core) : job.pieces.crates;
    const payload = payloadCrate ? "" : Buffer.from(core).toString("base64");
    const body = { payload, payloadCrate, client: this.#id, maxBytes };
    this.#callOffIdle?.();
    return new Promise<Uint8Array>((resolve, reject) => {
      const call: Call = { job, resolve, reject, isQueued: false, missed: 0 };
      this.#calls.set(id, call);
      const options = { jobId: id, removeOnComplete: true, removeOnFail: true };
      const add = (hashes: Record<string, string>): Promise<unknown> =>
        this.#queue.add("call", this.#wire.seal("job", id, { ...body, crates: hashes } satisfies JobBody), options);
      const added = Promise.all([this.#uploads.hold(crates), this.#ready])
        .then(([hashes]) => add(hashes))
        .then(
          () => (call.isQueued = true),
          (error: Error) => reject(new Error(`Redis at ${this.#wire.place} did not take the job: ${error.message}`)),
        );
      job.signal.addEventListener("abort", () => {
        const cancelled = (): void => reject(new PendingCancelled());
        const callOff = after(CANCEL_MS, cancelled);
        const confirmed = (): void => (callOff(), cancelled());
        Object.assign(call, { resolve: confirmed, reject: confirmed });
        added.then(() => this.#cancel(id)).then((wasWaiting) => wasWaiting && confirmed(), confirmed);
      });
    }).finally(() => {
      this.#calls.delete(id);
      this.#uploads.release(crates, payloadCrate);
      if (this.#calls.size > 0 || this.closed) return;
      this.#callOffIdle?.();
      this.#callOffIdle = after(IDLE_MS, () => this.close("The backend was closed"));
    });
  }

  close(why: string): void {
    if (this.closed) return;
    this.closed = true;
    clearInterval(this.#checks);
    this.#callOffIdle?.();
    for (const call of this.#calls.values()) call.reject(new Error(why));
    // Not while an error is being emitted: BullMQ would be left with no listener for it.
    setImmediate(() => void this.#queue.close().catch(() => {}));
    for (const connection of [this.#reader, this.#uploader, this.#presence, this.#redis]) connection.disconnect();
  }

  /** Returns whether the job was still waiting, and so is gone. */
  async #cancel(id: string): Promise<boolean> {
    if ((await this.#queue.remove(id)) === 1) return true;
    const sealed = JSON.stringify(this.#wire.seal("cancel", id, true));
    await this.#redis.set(this.#wire.cancellations(id), sealed, "EX", CANCELLATION_KEPT_S);
    await this.#redis.publish(this.#wire.cancellations(), sealed);
    return false;
  }

  #unreachable(why: string): void {
    this.close(`Cannot reach Redis at ${this.#wire.place}: ${why}`);
  }

  async #read(): Promise<void> {
    while (!this.closed) {
      const entry = await this.#reader
        .blpop(this.#wire.inbox(this.#id), 5)
        .catch((error: Error) => this.#unreachable(error.message));
      const sealed = parseSealed(entry?.[1] ?? null);
      const call = this.#calls.get(sealed.id ?? "");
      const report = call && this.#wire.open<Report>("report", sealed);
      if (!report)
        call?.reject(
          new Error(
            "A worker's answer is not signed with our secret. ASYNC_NODE_SECRET must be the same on both sides.",
          ),
        );
      else if (report.kind === "output") call.job.output(report.message);
      else if (report.kind === "result") call.resolve(Buffer.from(report.bytes, "base64"));
      else call.reject(new Error(report.message));
    }
  }

  #check(): void {
    // Counted in checks that found no answer, since this thread may itself have been busy.
    this.#unansweredChecks = this.#isChecking ? this.#unansweredChecks + 1 : 0;
    if (this.#unansweredChecks * CHECK_MS >= OUTAGE_MS) this.#unreachable(`no answer for ${OUTAGE_MS / 1000} s`);
    if (this.#isChecking || this.#calls.size === 0) return;
    this.#isChecking = true;
    void this.#lookForTrouble()
      .catch(() => {})
      .finally(() => (this.#isChecking = false));
  }

  /** A long report has left Redis some time before it is here. */
  #isReading(): boolean {
    const before = this.#bytesRead;
    this.#bytesRead = this.#reader.stream.bytesRead;
    return this.#bytesRead - before > REPORT_BYTES;
  }

  async #lookForTrouble(): Promise<void> {
    const queued = [...this.#calls].filter(([, call]) => call.isQueued);
    const found = await this.#redis.pipeline(queued.map(([id]) => ["exists", this.#queue.toKey(id)])).exec();
    const hasMail = (await this.#redis.llen(this.#wire.inbox(this.#id))) > 0 || this.#isReading();
    queued.forEach(([, call], index) => {
      call.missed = found?.[index]?.[1] === 0 && !hasMail ? call.missed + 1 : 0;
      if (call.missed >= 3)
        call.reject(
          new Error(
            "The job is gone from Redis without a result. Redis may be short of memory, or the job's workers may have died again and again.",
          ),
        );
    });
    const hasWorker = (await this.#queue.getWorkersCount()) > 0;
    if (!hasWorker && !this.#saidNoWorker) {
      const { queue, workerCommand } = this.#wire;
      const text = `No worker is serving the queue "${queue}", so jobs wait. Start one: ${workerCommand}\n`;
      queued.at(-1)?.[1].job.output({ type: "stream", content: { name: "stderr", text } });
    }
    this.#saidNoWorker = !hasWorker && queued.length > 0;
  }
}
