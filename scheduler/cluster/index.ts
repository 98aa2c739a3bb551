import { checkCount, checkOptions } from "../core/arguments.ts";
import type { Backend, BackendJob } from "../core/backend.ts";
import { ClientSession } from "./client-session.ts";
import { loadLibraries } from "./libraries.ts";
import { DEFAULT_QUEUE, Wire } from "./wire.ts";

export interface BullMQBackendOptions {
  /** The default is `redis://127.0.0.1:6379`. */
  redis?: string;
  /** The default is `async-node`. */
  queue?: string;
  /** The largest job, and the largest result. The default is 16 MiB. */
  maxBytes?: number;
}

/**
 * Runs calls on the machines where `async-node-kernel worker` serves the queue, at least once each. Jobs are signed
 * with `ASYNC_NODE_SECRET`. It holds connections only while it has jobs out, so it needs no closing.
 */
export class BullMQBackend implements Backend {
  readonly #url: string;
  readonly #wire: Wire;
  readonly #maxBytes: number;
  #session: ClientSession | undefined;

  constructor(options: BullMQBackendOptions = {}) {
    const { redis = "redis://127.0.0.1:6379", queue = DEFAULT_QUEUE, maxBytes = 16 * 2 ** 20 } = options;
    checkOptions("BullMQBackend", options, ["redis", "queue", "maxBytes"]);
    loadLibraries();
    checkCount("maxBytes", maxBytes, 1);
    this.#url = redis;
    this.#wire = new Wire(redis, queue);
    this.#maxBytes = Math.min(maxBytes, Number.MAX_SAFE_INTEGER);
  }

  async run(job: BackendJob): Promise<Uint8Array> {
    // A backend of the user's that passes jobs on to this one may have made a new object, with only the payload.
    const pieces = (job as Partial<BackendJob>).pieces ?? { core: job.payload, crates: new Map<string, Uint8Array>() };
    const size = [pieces.core, ...pieces.crates.values()].reduce((sum, bytes) => sum + bytes.length, 0);
    if (size > this.#maxBytes) {
      throw new RangeError(
        `The job has ${size} bytes, over the limit of ${this.#maxBytes}. Send less with it, or raise maxBytes.`,
      );
    }
    if (!this.#session || this.#session.closed) this.#session = new ClientSession(this.#url, this.#wire);
    return this.#session.run({ pieces, signal: job.signal, output: job.output }, this.#maxBytes);
  }
}
