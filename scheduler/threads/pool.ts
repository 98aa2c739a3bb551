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
import { letLimitsCount, spawnThread, workerOptions } from "./spawn.ts";
import { Thread, type ThreadOwner, type Ticket } from "./thread.ts";

const poolThreadStart = part(() => import("./pool-thread.ts"));

export interface PoolSettings extends Required<Omit<PoolOptions, "init">> {
  init: Parcel | undefined;
}

type Piscina = PiscinaModule.Piscina<PoolTask, void>;
type Balancer = NonNullable<NonNullable<ConstructorParameters<typeof PiscinaModule.Piscina>[0]>["loadBalancer"]>;

const piscinaModule = lazyPackage<typeof PiscinaModule>("piscina");

/** One task of piscina's, which is one job. */
interface Run {
  /** Unset once the job has ended or been taken back. */
  ticket: Ticket | undefined;
  /** Whether its thread has answered, so that piscina is about to hear that it is free. */
  isAnswered: boolean;
  task: PoolTask;
  transferList: TransferListItem[];
  thread?: Thread;
}

/** Piscina would otherwise end the jobs of a pool that is closing after 30 s. */
const NO_TIMEOUT = 2 ** 31 - 1;

/** The jobs that wait for a thread, oldest first. It outlives the pools that serve it. */
export interface Backlog {
  tickets: Set<Ticket>;
  hold(ticket: Ticket): void;
  /** Gives jobs to the current pool while it has room. */
  pump(): void;
}

/**
 * One piscina instance with fixed settings. Piscina starts, picks, retires and replaces the threads, and brings each
 * job to one. It cannot do four things, and `test/scheduler/threads/piscina.test.js` holds what is assumed in their
 * place:
 *
 * - Reach a task that runs, other than by ending its thread. So each thread has a link of ours for cancellations, which
 *   it gets with its first task. Results take that link too, since a blocked thread can read it.
 * - Give a waiting task back, as `waitSync` and new settings need. So it gets a job only when there is room for it.
 * - Work while the main thread is blocked. Spare threads serve then.
 * - Wait before it ends a thread. See `Thread`.
 */
export class Pool {
  readonly #settings: PoolSettings;
  readonly #owner: ThreadOwner;
  readonly #backlog: Backlog;
  readonly #threads = new Map<number, Thread>();
  readonly #runs = new Set<Run>();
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
    for (const { ticket } of this.#runs) if (ticket) count++;
    for (const spare of this.#spares.keys()) count += spare.jobCount;
    return count;
  }

  /** Whether a job given now would start without waiting for another to end. */
  get hasRoom(): boolean {
    if (isBlocked()) return true;
    // Or piscina would start a new thread for a job that an old one could take in a moment.
    for (const { isAnswered } of this.#runs) if (isAnswered) return false;
    return this.#runs.size < this.#settings.maxThreads;
  }

  run(ticket: Ticket): void {
    if (isBlocked()) return this.#runOnSpare(ticket);
    const run: Run = { ticket, isAnswered: false, task: {}, transferList: [] };
    const { reply } = ticket;
    ticket.cancel = (message) => ticket.reply({ kind: "cancelled", message });
    ticket.reply = (outcome) => {
      if (run.ticket === ticket) {
        run.ticket = run.task.job = undefined;
        run.isAnswered = outcome.kind !== "cancelled" && outcome.kind !== "lost";
      }
      reply(outcome);
      this.#freed();
    };
    const over = (error?: unknown): void => {
      // Piscina fails a task with its thread, or alone if it cannot be posted.
      if (error && run.ticket && run.thread?.usable) run.thread.refuse(run.ticket, error);
      this.#runs.delete(run);
      this.#freed();
    };
    this.#runs.add(run);
    Object.assign(run.task, { [piscinaModule().queueOptionsSymbol]: run });
    this.#engine().run(run.task, { transferList: run.transferList }).then(over, over);
    if (!run.thread) ticket.job = snapshot(ticket.job);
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
    // From now on it replaces no thread.
    void this.#piscina?.close();
    const threads = [...this.#threads.values(), ...this.#spares.keys()];
    for (const thread of threads) if (thread.jobCount === 0) void thread.terminate();
    if (this.running > 0) await new Promise<void>((resolve) => (this.#onEmpty = resolve));
    await Promise.all(threads.map((thread) => thread.terminate()));
    await this.#piscina?.destroy();
  }

  #unplaced(): Ticket[] {
    const tickets: Ticket[] = [];
    for (const run of this.#runs) {
      if (run.thread || !run.ticket) continue;
      tickets.push(run.ticket);
      run.ticket = undefined;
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
    letLimitsCount(resourceLimits);
    const engine: Piscina = new Piscina({
      ...(workerOptions({ resourceLimits }) as object),
      filename: poolThreadStart.path,
      name: "runTask",
      minThreads,
      maxThreads,
      idleTimeout,
      closeTimeout: NO_TIMEOUT,
      // Waiting in Atomics would freeze a thread's timers between tasks.
      atomics: "disabled",
      recordTiming: false,
      loadBalancer: (task, workers) => this.#place(engine, task, workers),
    });
    engine.on("error", (error: unknown) => this.#failedToStart(engine, error));
    return (this.#piscina = engine);
  }

  /** Only now is the thread known, and piscina posts the task as soon as this returns. So here it is filled in. */
  #place(engine: Piscina, ...[task, workers]: Parameters<Balancer>): ReturnType<Balancer> {
    const worker = workers.find(
      ({ id, currentUsage }) => currentUsage === 0 && this.#threads.get(id)?.usable !== false,
    );
    if (!worker) return null;
    const run = Reflect.get(task, piscinaModule().queueOptionsSymbol) as Run;
    if (!run.ticket) return worker;
    let thread = this.#threads.get(worker.id);
    if (!thread) {
      const { id } = worker;
      const native = engine.threads.find(({ threadId }) => threadId === id)!;
      thread = new Thread(poolThreadId(id), native, this.#owner, this.#settings.init);
      this.#threads.set(id, thread);
      native.once("exit", () => this.#threads.delete(id));
      run.task.handshake = thread.handshake;
      run.transferList.push(thread.handshake.port);
    }
    run.thread = thread;
    run.task.job = run.ticket.job;
    run.task.number = thread.assign(run.ticket);
    run.transferList.push(...(run.ticket.job.transfer as TransferListItem[]));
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
