import type { Redis } from "ioredis";
import { BoundedMap } from "../core/bounded-map.ts";
import { after } from "../core/timers.ts";
import type { Wire } from "./wire.ts";

// A client that has given up on Redis could not take its jobs out of the queue, but has told its user that they failed.
// So a worker runs a job only if its client is connected. A lease would not do: a busy client could not renew it.

/** After an outage, the client may be back later than the worker. */
const GRACE = { tries: 8, ms: 250 };

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => after(ms, resolve));
}

export class Presence {
  readonly #redis: Redis;
  readonly #wire: Wire;
  /** The one wait for each client that is being missed, or was in vain. */
  readonly #waits = new BoundedMap<string, { done?: Promise<boolean> | undefined }>(1000);

  constructor(redis: Redis, wire: Wire) {
    this.#redis = redis;
    this.#wire = wire;
  }

  async isWaiting(client: string): Promise<boolean> {
    const wait = this.#waits.obtain(client, () => ({}));
    if (await this.#isConnected(client)) wait.done = undefined;
    else return (wait.done ??= this.#comesBack(client));
    return true;
  }

  async #isConnected(client: string): Promise<boolean> {
    // A server that forbids the question gets the benefit of the doubt.
    const [, count] = await this.#redis.pubsub("NUMSUB", this.#wire.presence(client)).catch(() => []);
    return count !== 0;
  }

  async #comesBack(client: string): Promise<boolean> {
    for (let tries = 0; tries < GRACE.tries; tries++) {
      await pause(GRACE.ms);
      if (await this.#isConnected(client)) return true;
    }
    return false;
  }
}
