import type { TransferListItem } from "node:worker_threads";
import type * as PiscinaModule from "piscina";
import { poolThreadId } from "../core/caller-ids.ts";
import { part, lazyPackage } from "../core/parts.ts";
import type { PoolOptions } from "../core/pool-control.ts";
import { setTimeout, clearTimeout } from "../core/timers.ts";
import type { Parcel } from "../travel/parcel.ts";
import { isBlocked } from "./blocking.ts";
import { describeCrash } from "./crashes.ts";
import type { PoolTask } from "./messages.ts";
import { snapshot } from "./send.ts";
import { spawnThread, workerOptions } from "./spawn.ts";
import { Thread, type ThreadOwner, type Ticket } from "./thread.ts";

const poolThreadStart = part(() => import("./pool-thread.ts"));

export interface PoolSettings extends Required<Omit<PoolOptions, "init">> {
  init: Parcel | undefined;
}

type Piscina = PiscinaModule.Piscina<PoolTask, void>;
type Balancer = NonNullable<NonNullable<ConstructorParameters<typeof PiscinaModule.Piscina>[0]>["loadBalancer"]>;

const piscinaModule = lazyPackage<typeof PiscinaModule>("piscina");

/**
 * One task of piscina's. It holds its thread for a job, and for those that follow at once, which go straight to the
 * thread's link. Asking piscina anew for each would make a short job cost more than twice as much.
 */
interface Lease {
  /** The present job. Unset once that has ended or been taken back. */
  ticket: Ticket | undefined;
  isIdle: boolean;
  task: PoolTask;
  transferList: TransferListItem[];
  thread?: Thread;
  timer?: NodeJS.Timeout;
}

/** How long a lease waits for another job. */
const LEASE_MS = 5;

/** The jobs that wait for a thread, oldest first. It outlives the pools that serve it. */
export interface Backlog {
  tickets: Set<Ticket>;
  hold(ticket: Ticket): void;
  /** Gives jobs to the current pool while it has room. */
  pump(): void;
}

/**
 * One piscina instance with fixed settings. Piscina starts, picks, retires and replaces the threads. Results come
 * back over each thread's link, not piscina's port, because a blocked thread can read a link.
 */
export class Pool {
  readonly #settings: PoolSettings;
  readonly #owner: ThreadOwner;
  readonly #backlog: Backlog;
  readonly #threads = new Map<number, Thread>();
  readonly #leases = new Set<Lease>();
  /** Piscina needs the main thread's event loop to hand out work, so these serve while that is blocked. */
  readonly #spares = new Map<Thread, NodeJS.Timeout | undefined>();
  #piscina: Piscina | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(settings: PoolSettings, owner: ThreadOwner, backlog: Backlog) {
    this.#settings = settings;
    this.#owner = owner;
    this.#backlog = backlog;
    if (settings.minThreads > 0) this.#engine();
  }

  get threadCount(): number {
    return (this.#piscina?.threads.length ?? 0) + this.#spares.size;
  }

  get running(): number {
    let count = 0;
    for (const { ticket } of this.#leases) if (ticket) count++;
    for (const spare of this.#spares.keys()) count += spare.jobCount;
    return count;
  }

  /** Whether a job given now would start without waiting for another to end. */
  get hasRoom(): boolean {
    return isBlocked() || this.#leases.size < this.#settings.maxThreads || this.#idleLease() !== undefined;
  }

  run(ticket: Ticket): void {
    const idle = this.#idleLease();
    if (!idle && isBlocked()) return this.#runOnSpare(ticket);
    const lease: Lease = idle ?? { ticket, isIdle: false, task: {}, transferList: [] };
    const { reply } = ticket;
    lease.ticket = ticket;
    lease.isIdle = false;
    ticket.reply = (outcome) => {
      if (lease.ticket === ticket) this.#jobEnded(lease, outcome.kind !== "cancelled" && outcome.kind !== "lost");
      reply(outcome);
      this.#freed();
    };
    if (idle?.thread) idle.thread.call(ticket);
    else this.#takeLease(lease, ticket);
  }

  /** Returns to the front of the backlog the jobs that piscina has not placed yet. */
  takeBack(): void {
    const later = [...this.#backlog.tickets];
    const taken = this.#unplaced();
    if (taken.length === 0) return;
    this.#backlog.tickets.clear();
    for (const ticket of [...taken, ...later]) this.#backlog.hold(ticket);
  }

  /** Lets the running jobs finish, and resolves when all threads have gone. */
  async close(): Promise<void> {
    this.takeBack();
    if (this.#piscina) this.#piscina.options.minThreads = 0;
    const threads = [...this.#threads.values(), ...this.#spares.keys()];
    for (const thread of threads) if (thread.jobCount === 0) void thread.terminate();
    if (this.running > 0) await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    await Promise.all(threads.map((thread) => thread.terminate()));
    await this.#piscina?.destroy();
  }

  #idleLease(): Lease | undefined {
    for (const lease of this.#leases) if (lease.isIdle && lease.thread?.usable) return lease;
    return undefined;
  }

  #takeLease(lease: Lease, ticket: Ticket): void {
    const over = (error?: unknown): void => {
      // Piscina fails a task with its thread, or alone if it cannot be posted.
      if (error && lease.ticket && lease.thread?.usable) lease.thread.refuse(lease.ticket, error);
      clearTimeout(lease.timer);
      this.#leases.delete(lease);
      this.#freed();
    };
    ticket.cancel = (message) => ticket.reply({ kind: "cancelled", message });
    this.#leases.add(lease);
    Object.assign(lease.task, { [piscinaModule().queueOptionsSymbol]: lease });
    this.#engine().run(lease.task, { transferList: lease.transferList }).then(over, over);
    if (!lease.thread) ticket.job = snapshot(ticket.job);
  }

  /** `answered` says that the thread itself ended the job, and so is ready for another. */
  #jobEnded(lease: Lease, answered: boolean): void {
    const release = (): void => {
      lease.isIdle = false;
      lease.thread?.post({ kind: "release", number: lease.task.number ?? 0 });
    };
    lease.ticket = lease.task.job = undefined;
    lease.isIdle = answered;
    if (!answered) release();
    else if (lease.timer) lease.timer.refresh();
    else lease.timer = setTimeout(() => lease.isIdle && release(), LEASE_MS);
  }

  #unplaced(): Ticket[] {
    const tickets: Ticket[] = [];
    for (const lease of this.#leases) {
      if (lease.thread || !lease.ticket) continue;
      tickets.push(lease.ticket);
      lease.ticket = undefined;
    }
    return tickets;
  }

  #freed(): void {
    if (this.running === 0) this.#onEmpty?.();
    this.#backlog.pump();
  }

  #engine(): Piscina {
    if (this.#piscina) return this.#piscina;
    const { minThreads, maxThreads, idleTimeout, resourceLimits } = this.#settings;
    const { Piscina } = piscinaModule();
    const engine: Piscina = new Piscina({
      ...(workerOptions({ resourceLimits }) as object),
      filename: poolThreadStart.path,
      name: "runTask",
      minThreads,
      maxThreads,
      idleTimeout,
      // Waiting in Atomics would freeze a thread's timers between tasks.
      atomics: "disabled",
      recordTiming: false,
      loadBalancer: (task, workers) => this.#place(engine, task, workers),
    });
    engine.on("error", (error: unknown) => this.#failedToStart(engine, error));
    return (this.#piscina = engine);
  }

  /** Piscina posts the task as soon as this returns, so here is where it is filled in. */
  #place(engine: Piscina, ...[task, workers]: Parameters<Balancer>): ReturnType<Balancer> {
    const worker = workers.find(
      ({ id, currentUsage }) => currentUsage === 0 && this.#threads.get(id)?.usable !== false,
    );
    if (!worker) return null;
    const lease = Reflect.get(task, piscinaModule().queueOptionsSymbol) as Lease;
    if (!lease.ticket) return worker;
    let thread = this.#threads.get(worker.id);
    if (!thread) {
      const { id } = worker;
      const native = engine.threads.find(({ threadId }) => threadId === id)!;
      thread = new Thread(poolThreadId(id), native, this.#owner, this.#settings.init);
      this.#threads.set(id, thread);
      native.once("exit", () => this.#threads.delete(id));
      lease.task.handshake = thread.handshake;
      lease.transferList.push(thread.handshake.port);
    }
    lease.thread = thread;
    lease.task.job = lease.ticket.job;
    lease.task.number = thread.assign(lease.ticket);
    lease.transferList.push(...(lease.ticket.job.transfer as TransferListItem[]));
    return worker;
  }

  /** Piscina neither fails nor retries the tasks that wait for a thread which dies before it is ready. */
  #failedToStart(engine: Piscina, error: unknown): void {
    if (engine.threads.length > 0 || engine !== this.#piscina) return;
    const message = `A thread of the pool ${describeCrash(error)} while starting`;
    this.#piscina = undefined;
    for (const ticket of this.#unplaced()) ticket.reply({ kind: "lost", message, cause: error });
    void engine.destroy();
  }

  #runOnSpare(ticket: Ticket): void {
    const { resourceLimits, init, idleTimeout } = this.#settings;
    let spare = [...this.#spares.keys()].find(({ usable, jobCount }) => usable && jobCount === 0);
    if (!spare) {
      const spawned = (spare = spawnThread({ resourceLimits, init }, this.#owner));
      void spawned.gone.then(() => (clearTimeout(this.#spares.get(spawned)), this.#spares.delete(spawned)));
    }
    const thread = spare;
    const { reply } = ticket;
    clearTimeout(this.#spares.get(thread));
    this.#spares.set(thread, undefined);
    ticket.reply = (outcome) => {
      const retire = (): void => void thread.terminate();
      if (idleTimeout !== Infinity) this.#spares.set(thread, setTimeout(retire, idleTimeout).unref());
      reply(outcome);
      this.#freed();
    };
    thread.call(ticket);
  }
}
