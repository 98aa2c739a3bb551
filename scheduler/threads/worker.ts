import { createHook } from "node:async_hooks";
import { adoptAlarm } from "../core/alarm.ts";
import { caller, Caller } from "../core/caller.ts";
import { isNamed, POOL_TARGET } from "../core/caller-ids.ts";
import { stoppedScope } from "../core/cancellation.ts";
import { currentContext, detached } from "../core/context.ts";
import { isCancellation, ThreadError } from "../core/errors.ts";
import { host } from "../core/host.ts";
import { load } from "../core/parts.ts";
import { setImmediate } from "../core/timers.ts";
import { Arrival } from "../travel/arrival.ts";
import type { Parcel } from "../travel/parcel.ts";
import { whileBlocked } from "./blocking.ts";
import { ACTIVE, adoptControl, ownControl } from "./control.ts";
import { announceCrash, describeCrash } from "./crashes.ts";
import { writeDirectly } from "./direct-stdio.ts";
import { acceptJob, holdJobsUntil, runningJobs } from "./job-runner.ts";
import { Link } from "./link.ts";
import type { Handshake, Job, Message, Outcome } from "./messages.ts";
import { routeThrough } from "./send.ts";
import { catchUpWith, type Setup } from "./setups.ts";

// The scheduler on a thread other than the main one.

const replies = new Map<string, (outcome: Outcome) => void>();
/** Cancellations of pool jobs, which can overtake the jobs because those come through piscina. */
const cancelledEarly = new Map<string, string>();
let link: Link<Message>;
let busy = false;
let exitCause: { why: string; cause: unknown } | undefined;

/** Tells the hub whose code is running, so that it terminates no thread for a job that is not the one in the way. */
const activity = createHook({
  before: () => Atomics.store(ownControl(), ACTIVE, currentContext().job),
  after: () => Atomics.store(ownControl(), ACTIVE, 0),
});

export function startThread(handshake: Handshake): void {
  load(handshake.entry);
  adoptControl(handshake.control);
  adoptAlarm(handshake.alarm);
  for (const info of handshake.callers) Caller.withId(info.id, info.protected);
  link = new Link(handshake.port, handshake.hubAlarm, receive);
  routeThrough({
    submit(job, reply) {
      link.post({ kind: "call", job, number: 0 }, job.transfer);
      replies.set(job.id, reply);
    },
    cancel: (id, message) => link.post({ kind: "cancel", id, message }),
    open: (info) => link.post({ kind: "opened", caller: info }),
    whileBlocked,
  });
  announceExit();
  host.report = (error, what) => console.error(`${what}:`, error);
  const { setup, init } = handshake;
  if (setup) (load(setup.module) as { callerStarted(data: unknown): void }).callerStarted(setup.data);
  else writeDirectly();
  if (init) holdJobsUntil(runInit(init, handshake.setups));
}

/** A message, because the main thread gets no exit event while it is blocked. */
function announceExit(): void {
  process.on("uncaughtExceptionMonitor", (cause) => {
    // A cancellation that is thrown in a callback has nobody to catch it, and is no crash.
    if (isCancellation(cause)) process.once("uncaughtException", () => {});
    if (process.listenerCount("uncaughtException") === 0) exitCause ??= { why: describeCrash(cause), cause };
  });
  process.on("unhandledRejection", (error) => {
    if (!isCancellation(error) && !stoppedScope() && process.listenerCount("unhandledRejection") === 1) throw error;
  });
  process.on("exit", (code) => {
    const { why = `exited with code ${code}`, cause } = exitCause ?? {};
    try {
      link.post({ kind: "exiting", why, cause });
    } catch {
      link.post({ kind: "exiting", why });
    }
  });
}

async function runInit(parcel: Parcel, setups: Setup[] | undefined): Promise<void> {
  try {
    await catchUpWith(setups);
    const [init] = (await Arrival.of(parcel, { keepsState: true })).call as [() => unknown];
    await init();
  } catch (cause) {
    exitCause = { why: `could not start: the pool's init ${describeCrash(cause)}`, cause };
    process.exit(1);
  }
}

/** Runs a job that piscina has brought. The promise only tells piscina that the thread is free again. */
export function takePoolJob(job: Job, number: number): Promise<void> {
  return new Promise((resolve) => takeJob(job, number, resolve));
}

function takeJob(job: Job, number: number, onAnswered?: () => void): void {
  const { id } = job;
  const isPoolJob = job.target === POOL_TARGET;
  acceptJob(job, number, (outcome) => {
    if (runningJobs.size < 2) activity.disable();
    reportOwnWork();
    try {
      link.post({ kind: "result", id, outcome }, "transfer" in outcome ? outcome.transfer : []);
    } catch (error) {
      link.post({
        kind: "result",
        id,
        outcome: { kind: "lost", message: `The result was not sent: ${String(error)}` },
      });
    }
    onAnswered?.();
  });
  if (runningJobs.size > 1) activity.enable();
  const message = cancelledEarly.get(id);
  if (isPoolJob) cancelledEarly.clear();
  if (message !== undefined) cancel(id, message);
}

/** Work that a job leaves running keeps the process alive, as it would on the main thread. */
function reportOwnWork(): void {
  if (busy || caller.unfinished.size <= runningJobs.size) return;
  link.post({ kind: "busy", busy: (busy = true) });
  void detached(() => caller.drain()).then(() => link.post({ kind: "busy", busy: (busy = false) }));
}

function cancel(id: string, message: string): void {
  const pending = runningJobs.get(id);
  if (!pending) {
    if (!isNamed(caller.id)) cancelledEarly.set(id, message);
    return;
  }
  const askForTime = (): void => link.post({ kind: "unwinding", id });
  // At once if it is thrown into busy code, whose clean-up may be busy too.
  pending.scope.onThrown = askForTime;
  pending.cancel(message);
  setImmediate(() => {
    if (!pending.done && pending.scope.onThrown && pending.scope.heeded) askForTime();
  });
}

function receive(message: Message): void {
  switch (message.kind) {
    case "call":
      return takeJob(message.job, message.number);
    case "cancel":
      return cancel(message.id, message.message);
    case "abandon":
      return runningJobs.get(message.id)?.scope.runOutOfTime();
    case "result": {
      const reply = replies.get(message.id);
      replies.delete(message.id);
      return reply?.(message.outcome);
    }
    case "opened":
      return void Caller.withId(message.caller.id, message.caller.protected);
    case "closed":
      return Caller.getExisting(message.id)?.markClosed();
    case "crashed":
      return void announceCrash(new ThreadError(message.message));
    default:
  }
}
