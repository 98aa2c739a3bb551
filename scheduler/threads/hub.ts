import { caller, Caller } from "../core/caller.ts";
import { isNamed, MAIN_ID, parentIdOf, POOL_TARGET } from "../core/caller-ids.ts";
import { detached, emptyContext, runInContext } from "../core/context.ts";
import { ThreadError } from "../core/errors.ts";
import { report } from "../core/host.ts";
import { atMost } from "../core/timers.ts";
import { whileBlocked } from "./blocking.ts";
import { announceCrash } from "./crashes.ts";
import { acceptJob, runningJobs } from "./job-runner.ts";
import { awaitLastWrites } from "./last-writes.ts";
import type { CallerInfo, Message, Router } from "./messages.ts";
import { NamedSlot } from "./named.ts";
import { Pools } from "./pools.ts";
import { callService } from "./send.ts";
import type { Death, Thread, ThreadOwner, Ticket } from "./thread.ts";

// The main thread starts every thread and routes every job, whatever the tree of callers looks like. Ending a
// thread therefore never ends another, which might be inside native code.

/** How long a stopping thread may take to clean up its own work. */
const STOP_MS = 2000;

const threads = new Map<string, Thread>();
const slots = new Map<string, NamedSlot>();
const tickets = new Map<string, Ticket>();
/** The ids of the jobs that each thread has handed out. */
const handedOut = new Map<Thread, Set<string>>();

function broadcast(message: Message): void {
  for (const thread of threads.values()) thread.post(message);
}

const owner: ThreadOwner = {
  callers: () => Caller.all().map((each) => ({ id: each.id, protected: each.protected })),
  born(thread) {
    handedOut.set(thread, new Set());
    if (!isNamed(thread.id)) {
      Caller.withId(thread.id, true);
      broadcast({ kind: "opened", caller: { id: thread.id, protected: true } });
    }
    threads.set(thread.id, thread);
  },
  receive(message, from) {
    if (message.kind === "cancel") router.cancel(message.id, message.message);
    else if (message.kind === "opened") router.open(message.caller);
    else if (message.kind === "call") {
      const { id } = message.job;
      handedOut.get(from)?.add(id);
      router.submit(message.job, (outcome) => {
        handedOut.get(from)?.delete(id);
        from.post({ kind: "result", id, outcome });
      });
    }
  },
  died(thread, death) {
    if (threads.get(thread.id) === thread) threads.delete(thread.id);
    for (const id of handedOut.get(thread) ?? []) router.cancel(id, "The thread that scheduled it has ended");
    handedOut.delete(thread);
    for (const ticket of death.unstarted) ticket.reply({ kind: "lost", message: "The thread ended before it began" });
    if (death.crash) tellOfCrash(thread, death, death.crash);
    if (isNamed(thread.id)) return;
    for (const [id] of slots) if (parentIdOf(id) === thread.id) void Caller.getExisting(id)?.stop({ force: true });
    forget(thread.id);
  },
};

function tellOfCrash(thread: Thread, death: Death, { message, cause }: NonNullable<Death["crash"]>): void {
  const error = new ThreadError(message, cause ? { cause } : {});
  broadcast({ kind: "crashed", message });
  runInContext({ ...emptyContext, carried: thread.lastCarried }, () => {
    if (!announceCrash(error) && death.failedJobs === 0) report(error, "A thread died between tasks");
  });
}

function forget(id: string): void {
  Caller.getExisting(id)?.markClosed();
  broadcast({ kind: "closed", id });
}

export const pools = new Pools(owner);

process.on("beforeExit", () => {
  for (const thread of threads.values()) void awaitLastWrites(thread);
});

function route(ticket: Ticket): void {
  const { job } = ticket;
  if (job.target === POOL_TARGET) return pools.submit(ticket);
  if (job.target === MAIN_ID) {
    ticket.cancel = (message) => runningJobs.get(job.id)?.cancel(message);
    return acceptJob(job, 0, (outcome) => ticket.reply(outcome));
  }
  const slot = slots.get(job.target);
  const thread = threads.get(job.target);
  if (slot) slot.submit(ticket);
  else if (thread?.usable) thread.call(ticket);
  else ticket.reply({ kind: "cancelled", message: "The caller has stopped" });
}

export const router: Router = {
  submit(job, reply) {
    const { id } = job;
    const ticket: Ticket = {
      job,
      reply(outcome) {
        if (tickets.delete(id)) reply(outcome);
      },
      cancel: () => {},
    };
    tickets.set(id, ticket);
    try {
      route(ticket);
    } catch (error) {
      const message = `The call could not be sent: ${String(error)}`;
      ticket.reply({ kind: "lost", message });
      ticket.cancel(message);
    }
  },
  cancel: (id, message) => tickets.get(id)?.cancel(message),
  open(info: CallerInfo) {
    const known = Caller.withId(info.id, info.protected);
    if (slots.get(info.id)?.caller === known) return;
    broadcast({ kind: "opened", caller: info });
    // One of this name may still be stopping.
    void slots.get(info.id)?.close();
    slots.set(info.id, new NamedSlot(known, info, owner));
  },
  whileBlocked(wait) {
    try {
      return whileBlocked(() => (detached(() => pools.reroute()), wait()));
    } finally {
      detached(() => pools.reroute());
    }
  },
};

/** Ends the thread of a caller that is stopping, or for the main one, the pool. */
export async function closeCaller(stopping: Caller): Promise<void> {
  const { id } = stopping;
  if (stopping === caller) return pools.close();
  if (!isNamed(id)) {
    await threads.get(id)?.terminate();
    return;
  }
  const slot = slots.get(id);
  if (slot?.caller !== stopping) return;
  if (slot.thread?.usable) await atMost(STOP_MS, callService(id, "unwind"));
  await slot.close();
  if (slots.get(id) !== slot) return;
  slots.delete(id);
  forget(id);
}
