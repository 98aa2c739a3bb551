import { MessageChannel, type Worker } from "node:worker_threads";
import { createAlarm, ownAlarm } from "../core/alarm.ts";
import { isNamed, nameOf } from "../core/caller-ids.ts";
import { host } from "../core/host.ts";
import { keepLoopsStoppable } from "../core/stoppable-loops.ts";
import { after, CLEAN_UP_MS, setTimeout } from "../core/timers.ts";
import { upperLayers } from "../core/upper-layers.ts";
import type { Parcel } from "../travel/parcel.ts";
import { ACTIVE, createControl, doom, registerControl, STARTED } from "./control.ts";
import { describeCrash } from "./crashes.ts";
import { Link } from "./link.ts";
import { transferListOf, type CallerInfo, type Handshake, type Job, type Message, type Outcome } from "./messages.ts";
import { nudgeThread } from "./nudge.ts";
import { currentSetups } from "./setups.ts";

/** How long a job may ignore its cancellation. It gets longer where it has state to lose, or a tick that may come. */
const GRACE_MS = { short: 150, long: 500 };
/** A job that has not ended this soon after its cancellation may be busy, and is nudged. */
const NUDGE_MS = 5;
/** A thread inside native code ends only when that returns; its jobs do not wait for it. */
const TERMINATION_MS = 500;

/** A job on its way through the hub. */
export interface Ticket {
  job: Job;
  reply(this: void, outcome: Outcome): void;
  /** Set by whoever holds the ticket at the moment. */
  cancel(message: string): void;
}

interface Assignment {
  ticket: Ticket;
  number: number;
  cancellation?: string;
  callOff?: () => void;
}

export interface Death {
  /** Set unless the thread was ended on purpose. */
  crash?: { message: string; cause?: unknown };
  failedJobs: number;
  /** Jobs that never began, and can go to another thread. */
  unstarted: Ticket[];
}

/** What a thread needs of the hub. */
export interface ThreadOwner {
  callers(): CallerInfo[];
  born(thread: Thread): void;
  receive(message: Message, from: Thread): void;
  died(thread: Thread, death: Death): void;
}

/** The main thread's handle on another thread: its jobs, their cancellation, and its end. */
export class Thread {
  readonly id: string;
  readonly handshake: Handshake;
  /** Resolves when the thread is gone. */
  readonly gone: Promise<Death>;
  /** False from the moment it is known to be ending. */
  usable = true;
  /** The context of its latest job, where news of it belongs. */
  lastCarried: unknown;
  readonly #worker: Worker;
  readonly #owner: ThreadOwner;
  readonly #link: Link<Message>;
  readonly #jobs = new Map<string, Assignment>();
  #callOffTermination: (() => void) | undefined;
  #lastCrash: Death["crash"];
  #count = 0;
  #busy = false;
  #dead = false;
  #markGone!: (death: Death) => void;

  constructor(id: string, worker: Worker, owner: ThreadOwner, init?: Parcel) {
    const { port1, port2 } = new MessageChannel();
    const control = createControl();
    const alarm = createAlarm();
    // Before the thread gets any code of the user's.
    keepLoopsStoppable();
    this.id = id;
    this.#worker = worker;
    this.#owner = owner;
    this.gone = new Promise((resolve) => (this.#markGone = resolve));
    const callers = owner.callers();
    const entry = upperLayers().entry.path;
    this.handshake = {
      port: port2,
      control,
      alarm,
      hubAlarm: ownAlarm(),
      callers,
      entry,
      setup: host.threadSetup,
      setups: init && currentSetups(),
      init,
    };
    this.#link = new Link<Message>(port1, alarm, (message) => this.#receive(message));
    this.#link.keepProcessAlive(false);
    worker.once("exit", registerControl(control));
    // Piscina also ends threads, when they idle or the pool closes; every way must take the lock first.
    const terminate = worker.terminate.bind(worker);
    worker.terminate = () => {
      if (this.usable) this.#callOffTermination = after(TERMINATION_MS, () => this.#die(false));
      this.usable = false;
      doom(control);
      return terminate();
    };
    // First, so that a crash is not taken for the termination with which piscina answers it.
    worker.prependListener("error", (error) => this.#crash(describeCrash(error), error));
    worker.prependListener("exit", (code) => this.#crash(`exited with code ${code}`));
    owner.born(this);
  }

  get jobCount(): number {
    return this.#jobs.size;
  }

  get jobsGiven(): number {
    return this.#count;
  }

  /** Records a job that reaches the thread by another way than `call`. Returns its number. */
  assign(ticket: Ticket): number {
    const assignment: Assignment = { ticket, number: ++this.#count };
    this.#jobs.set(ticket.job.id, assignment);
    this.lastCarried = ticket.job.carried ?? this.lastCarried;
    ticket.cancel = (message) => this.#cancel(assignment, message);
    this.#link.keepProcessAlive(true);
    return assignment.number;
  }

  call(ticket: Ticket): void {
    const number = this.assign(ticket);
    try {
      this.post({ kind: "call", job: ticket.job, number });
    } catch (error) {
      this.refuse(ticket, error);
    }
  }

  /** Ends a job that could not be posted. */
  refuse(ticket: Ticket, error: unknown): void {
    this.#finish(ticket.job.id, { kind: "lost", message: `The call could not be sent: ${String(error)}` });
  }

  post(message: Message): void {
    if (!this.#dead) this.#link.post(message, transferListOf(message));
  }

  terminate(): Promise<Death> {
    if (this.usable) void this.#worker.terminate();
    return this.gone;
  }

  #receive(message: Message): void {
    if (message.kind === "result") this.#finish(message.id, message.outcome);
    else if (message.kind === "exiting") this.#crash(message.why, message.cause);
    else if (message.kind === "unwinding") this.#allow(this.#jobs.get(message.id), CLEAN_UP_MS);
    else if (message.kind === "busy") this.#setBusy(message.busy);
    else this.#owner.receive(message, this);
  }

  #setBusy(busy: boolean): void {
    this.#busy = busy;
    this.#link.keepProcessAlive(busy || this.#jobs.size > 0);
  }

  #finish(id: string, outcome: Outcome): void {
    const assignment = this.#jobs.get(id);
    if (!assignment) return;
    this.#jobs.delete(id);
    assignment.callOff?.();
    this.#setBusy(this.#busy);
    assignment.ticket.reply(outcome);
  }

  #hasStarted({ number }: Assignment): boolean {
    return Atomics.load(this.handshake.control, STARTED) >= number;
  }

  #cancel(assignment: Assignment, message: string): void {
    const { id } = assignment.ticket.job;
    if (assignment.cancellation !== undefined) return;
    assignment.cancellation = message;
    this.post({ kind: "cancel", id, message });
    const named = isNamed(this.id);
    if (this.#hasStarted(assignment)) {
      this.#nudgeSoon(id);
      return this.#allow(assignment, named || host.threadSetup ? GRACE_MS.long : GRACE_MS.short);
    }
    this.#finish(id, { kind: "cancelled", message });
    // A pool thread that never gets to its job is stuck in something that an earlier one left behind.
    if (!named) setTimeout(() => this.#hasStarted(assignment) || void this.terminate(), CLEAN_UP_MS).unref();
  }

  /** Only code that a host has compiled can notice. */
  #nudgeSoon(id: string): void {
    if (!host.threadSetup) return;
    setTimeout(() => {
      this.#link.drain();
      if (this.usable && this.#jobs.has(id)) nudgeThread(this.#worker.threadId);
    }, NUDGE_MS).unref();
  }

  #allow(assignment: Assignment | undefined, ms: number, abandoned = false): void {
    if (!assignment) return;
    assignment.callOff?.();
    const callOff = after(ms, () => {
      // If this thread was the busy one, the answer may be lying in the port.
      this.#link.drain();
      if (this.#jobs.has(assignment.ticket.job.id) && assignment.callOff === callOff)
        this.#force(assignment, abandoned);
    });
    assignment.callOff = callOff;
  }

  /** Ends a job that did not end itself, sparing the thread if other work would go down with it. */
  #force(assignment: Assignment, abandoned: boolean): void {
    const innocent = [...this.#jobs.values()].filter((job) => job.cancellation === undefined && this.#hasStarted(job));
    const active = Atomics.load(this.handshake.control, ACTIVE);
    const blockedByAnother = innocent.some(({ number }) => number === active);
    // With a host, being told that its time is up makes busy code throw.
    const mayGiveWay = innocent.length > 0 || this.#busy || host.threadSetup !== undefined;
    if (mayGiveWay && (!abandoned || blockedByAnother)) {
      this.post({ kind: "abandon", id: assignment.ticket.job.id });
      this.#nudgeSoon(assignment.ticket.job.id);
      this.#allow(assignment, GRACE_MS.short, true);
    } else {
      void this.terminate();
    }
  }

  #crash(why: string, cause?: unknown): void {
    this.#lastCrash = { message: `The thread "${nameOf(this.id)}" ${why}`, cause };
    this.#die(this.usable);
  }

  #die(hasCrashed: boolean): void {
    if (this.#dead) return;
    this.#dead = true;
    this.usable = false;
    // The exit event can overtake the thread's own account of it, which says more.
    this.#link.drain();
    const crash = hasCrashed ? this.#lastCrash : undefined;
    this.#callOffTermination?.();
    const death: Death = { failedJobs: 0, unstarted: [], ...(crash && { crash }) };
    const endings: [string, Outcome][] = [];
    const ended = `The thread "${nameOf(this.id)}" was ended while this task ran, to stop another that blocked it`;
    for (const [id, assignment] of this.#jobs) {
      const { ticket, cancellation } = assignment;
      if (cancellation !== undefined)
        endings.push([id, { kind: "cancelled", message: cancellation, lostThread: true }]);
      else if (!crash && !this.#hasStarted(assignment) && ticket.job.transfer.length === 0)
        death.unstarted.push(ticket);
      else death.failedJobs = endings.push([id, { kind: "lost", message: ended, ...crash }]);
    }
    this.#owner.died(this, death);
    for (const [id, outcome] of endings) this.#finish(id, outcome);
    this.#jobs.clear();
    this.#link.close();
    this.#markGone(death);
  }
}
