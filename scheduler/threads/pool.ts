import type { TransferListItem } from "node:worker_threads";
import type * as PiscinaModule from "piscina";
import { poolThreadId } from "../caller-ids.ts";
import { entryPath, lazyPackage } from "../entry-points.ts";
import type { PoolOptions } from "../pool-control.ts";
import { setTimeout, clearTimeout } from "../timers.ts";
import type { Parcel } from "../travel/parcel.ts";
import { describeCrash } from "./crashes.ts";
import { isBlocked } from "./blocking.ts";
import type { PoolTask } from "./messages.ts";
import { snapshot } from "./send.ts";
import { spawnThread, workerOptions } from "./spawn.ts";
import { Thread, type ThreadOwner, type Ticket } from "./thread.ts";

export interface PoolSettings extends Required<Omit<PoolOptions, "init">> {
  init: Parcel | undefined;
}

type Piscina = PiscinaModule.Piscina<PoolTask, void>;
type Balancer = NonNullable<NonNullable<ConstructorParameters<typeof PiscinaModule.Piscina>[0]>["loadBalancer"]>;

const piscinaModule = lazyPackage<typeof PiscinaModule>("piscina");

/** A job that was handed to piscina. */
interface Handover {
  /** Unset once the job has been taken back. */
  ticket: Ticket | undefined;
  task: PoolTask;
  transferList: TransferListItem[];
  thread?: Thread;
  /** The thread has sent the result, and piscina is about to hear that it is free. */
  answered?: boolean;
}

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
  readonly #handovers = new Set<Handover>();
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
    for (const { ticket } of this.#handovers) if (ticket) count++;
    for (const spare of this.#spares.keys()) count += spare.jobCount;
    return count;
  }

  /** Whether a job given now would start without waiting for another to end. */
  get hasRoom(): boolean {
    if (isBlocked()) return true;
    let finishing = 0;
    for (const { answered } of this.#handovers) if (answered) finishing++;
    // A thread that has just answered is free in microseconds: waiting for it beats starting another.
    return this.#handovers.size < this.#settings.maxThreads && finishing < this.#backlog.tickets.size;
  }

  run(ticket: Ticket): void {
    if (isBlocked()) return this.#runOnSpare(ticket);
    const engine = this.#engine();
    const handover: Handover = { ticket, task: {}, transferList: [] };
    const { reply } = ticket;
    ticket.reply = (outcome) => {
      handover.ticket = undefined;
      handover.answered = "parcel" in outcome;
      reply(outcome);
      this.#released();
    };
    ticket.cancel = (message) => ticket.reply({ kind: "cancelled", message });
    this.#handovers.add(handover);
    Object.assign(handover.task, { [piscinaModule().queueOptionsSymbol]: handover });
    const release = (error?: unknown): void => {
      if (error && handover.ticket && handover.thread?.usable) handover.thread.refuse(handover.ticket, error);
      // The result was posted first, but on another port.
      if (handover.ticket) handover.thread?.fetchMessages();
      this.#handovers.delete(handover);
      this.#released();
    };
    engine.run(handover.task, { transferList: handover.transferList }).then(release, release);
    if (!handover.thread) ticket.job = snapshot(ticket.job);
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

  #unplaced(): Ticket[] {
    const tickets: Ticket[] = [];
    for (const handover of this.#handovers) {
      if (handover.thread || !handover.ticket) continue;
      tickets.push(handover.ticket);
      handover.ticket = undefined;
    }
    return tickets;
  }

  #released(): void {
    if (this.running === 0) this.#onEmpty?.();
    this.#backlog.pump();
  }

  #engine(): Piscina {
    if (this.#piscina) return this.#piscina;
    const { minThreads, maxThreads, idleTimeout, resourceLimits } = this.#settings;
    const { Piscina } = piscinaModule();
    const engine: Piscina = new Piscina({
      ...(workerOptions({ resourceLimits }) as object),
      filename: entryPath("pool-thread"),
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
    const handover = Reflect.get(task, piscinaModule().queueOptionsSymbol) as Handover;
    if (!handover.ticket) return worker;
    let thread = this.#threads.get(worker.id);
    if (!thread) {
      const { id } = worker;
      const native = engine.threads.find(({ threadId }) => threadId === id)!;
      thread = new Thread(poolThreadId(id), native, this.#owner, this.#settings.init);
      this.#threads.set(id, thread);
      native.once("exit", () => this.#threads.delete(id));
      handover.task.handshake = thread.handshake;
      handover.transferList.push(thread.handshake.port);
    }
    handover.thread = thread;
    handover.task.job = handover.ticket.job;
    handover.task.number = thread.assign(handover.ticket);
    handover.transferList.push(...(handover.ticket.job.transfer as TransferListItem[]));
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
      this.#released();
    };
    thread.call(ticket);
  }
}
