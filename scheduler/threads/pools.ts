import { availableParallelism } from "node:os";
import { checkCount, checkLimits, invalid } from "../core/arguments.ts";
import type { PoolOptions, PoolStats } from "../core/pool-control.ts";
import type { Parcel } from "../travel/parcel.ts";
import { Pool, type Backlog, type PoolSettings } from "./pool.ts";
import { snapshot } from "./send.ts";
import type { ThreadOwner, Ticket } from "./thread.ts";

/** The jobs of one depth of nesting, and the pools that run them. */
class Level implements Backlog {
  readonly tickets = new Set<Ticket>();
  /** Pools with older settings, which are finishing their jobs. */
  readonly closing = new Set<Pool>();
  pool: Pool;
  #settings: PoolSettings;
  readonly #owner: ThreadOwner;

  constructor(settings: PoolSettings, owner: ThreadOwner) {
    this.#settings = settings;
    this.#owner = owner;
    this.pool = new Pool(settings, owner, this);
  }

  get running(): number {
    let count = this.pool.running;
    for (const pool of this.closing) count += pool.running;
    return count;
  }

  hold(ticket: Ticket): void {
    this.tickets.add(ticket);
    ticket.cancel = (message) => {
      this.tickets.delete(ticket);
      ticket.reply({ kind: "cancelled", message });
    };
  }

  pump(): void {
    for (const ticket of this.tickets) {
      if (this.running >= this.#settings.maxThreads || !this.pool.hasRoom) return;
      this.tickets.delete(ticket);
      this.pool.run(ticket);
    }
  }

  async replacePool(settings: PoolSettings): Promise<void> {
    const old = this.pool;
    this.closing.add(old);
    const closed = old.close();
    this.#settings = settings;
    this.pool = new Pool(settings, this.#owner, this);
    this.pump();
    await closed;
    this.closing.delete(old);
  }
}

/**
 * The process's pool. A pool task that uses the pool gets threads of the next level: on one level, all threads
 * could be waiting for tasks that no thread is left to run.
 */
export class Pools {
  readonly #owner: ThreadOwner;
  readonly #levels = new Map<number, Level>();
  #completed = 0;
  #settings: PoolSettings = {
    minThreads: 0,
    maxThreads: availableParallelism(),
    idleTimeout: 60_000,
    resourceLimits: {},
    init: undefined,
  };

  constructor(owner: ThreadOwner) {
    this.#owner = owner;
  }

  submit(ticket: Ticket): void {
    const level = this.#level(ticket.job.poolDepth);
    const { reply } = ticket;
    ticket.reply = (outcome) => {
      this.#completed++;
      reply(outcome);
    };
    level.hold(ticket);
    level.pump();
    // The caller may reuse its buffers while the job waits.
    if (level.tickets.has(ticket) && holdsBuffers(ticket)) ticket.job = snapshot(ticket.job);
  }

  /** Called when the main thread blocks, and again when it goes on. */
  reroute(): void {
    for (const level of this.#levels.values()) {
      level.pool.takeBack();
      level.pump();
    }
  }

  /** An `init` of null removes the present one. */
  configure(options: Omit<PoolOptions, "init">, init: Parcel | null | undefined): void {
    const old = this.#settings;
    const unknown = Object.keys(options).find((key) => !(key in old));
    if (unknown) throw invalid("A pool option", `one of ${Object.keys(old).join(", ")}`, unknown);
    const { idleTimeout = old.idleTimeout, resourceLimits = old.resourceLimits } = options;
    const maxThreads = options.maxThreads ?? Math.max(old.maxThreads, options.minThreads || 0);
    checkCount("maxThreads", maxThreads, 1);
    const minThreads = options.minThreads ?? Math.min(old.minThreads, maxThreads);
    checkCount("minThreads", minThreads, 0);
    checkCount("idleTimeout", idleTimeout, 0);
    checkLimits(options.resourceLimits);
    if (minThreads > maxThreads) throw new RangeError(`minThreads (${minThreads}) is above maxThreads (${maxThreads})`);
    this.#settings = {
      minThreads,
      maxThreads,
      idleTimeout,
      resourceLimits,
      init: init === undefined ? old.init : (init ?? undefined),
    };
    void this.restart();
    this.#level(0);
  }

  async restart(): Promise<void> {
    await Promise.all([...this.#levels].map(([depth, level]) => level.replacePool(this.#settingsAt(depth))));
  }

  async close(): Promise<void> {
    this.#settings = { ...this.#settings, minThreads: 0 };
    await this.restart();
  }

  stats(): PoolStats {
    const { minThreads, maxThreads } = this.#settings;
    const stats = { threads: 0, idle: 0, running: 0, queued: 0, completed: this.#completed, minThreads, maxThreads };
    for (const level of this.#levels.values()) {
      stats.threads += level.pool.threadCount;
      for (const pool of level.closing) stats.threads += pool.running;
      stats.running += level.running;
      stats.queued += level.tickets.size;
    }
    stats.idle = Math.max(0, stats.threads - stats.running);
    return stats;
  }

  #settingsAt(depth: number): PoolSettings {
    return depth === 0 ? this.#settings : { ...this.#settings, minThreads: 0 };
  }

  #level(depth: number): Level {
    let level = this.#levels.get(depth);
    if (!level) this.#levels.set(depth, (level = new Level(this.#settingsAt(depth), this.#owner)));
    return level;
  }
}

function holdsBuffers({ job }: Ticket): boolean {
  return job.parcel.borrows || job.transfer.length > 0;
}
