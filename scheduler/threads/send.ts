import { threadId, type TransferListItem } from "node:worker_threads";
import { INLINE_TARGET, MAIN_ID } from "../core/caller-ids.ts";
import { currentContext, detached, runInContext } from "../core/context.ts";
import { ThreadError } from "../core/errors.ts";
import { Pending } from "../core/pending.ts";
import type { Call } from "../core/upper-layers.ts";
import { warnOnce } from "../core/warnings.ts";
import { packCall, reviewImports, type Packed } from "../travel/pack.ts";
import type { Sender } from "../travel/parcel.ts";
import { unpack } from "../travel/unpack.ts";
import { isBlocked } from "./blocking.ts";
import { acceptJob, runningJobs } from "./job-runner.ts";
import type { Job, Outcome, Router, ServiceName } from "./messages.ts";
import { hub } from "./services.ts";
import { currentSetups } from "./setups.ts";

let upstream: Router | undefined;
let jobCount = 0;

export function routeThrough(router: Router): void {
  upstream = router;
}

export function router(): Router {
  return upstream ?? hub.load().router;
}

/** Copies as a thread would, but runs here. */
const inline: Pick<Router, "submit" | "cancel"> = {
  submit: (job, reply) => acceptJob(snapshot(job), 0, (outcome) => reply(snapshot(outcome))),
  cancel: (id, message) => runningJobs.get(id)?.cancel(message),
};

/** A copy that later changes to the original do not reach, as if it had been posted. */
export function snapshot<T extends Job | Outcome>(message: T): T {
  const transfer = "transfer" in message ? (message.transfer as TransferListItem[]) : [];
  return structuredClone(message, { transfer });
}

export function newJob(fields: Pick<Job, "target" | "parcel"> & Partial<Job>): Job {
  const { carried, poolDepth } = currentContext();
  return { id: `${threadId}:${++jobCount}`, transfer: [], delay: 0, carried, poolDepth, ...fields };
}

/** Runs a function elsewhere, and settles `pending` with what comes back. */
export function send(pending: Pending, { target, fn, args, delay, transfer = [] }: Call): void {
  try {
    sendPacked(pending, packCall([fn, ...args], { target, transfer }), delay);
  } catch (error) {
    pending.settle(false, error);
  }
}

export function sendPacked(pending: Pending, packed: Packed, delay = 0): void {
  const { target, transfer } = packed.packer.options;
  const job = newJob({ target, parcel: packed.parcel, transfer: [...transfer], delay });
  // The main thread has run them itself.
  const isElsewhere = target !== INLINE_TARGET && target !== MAIN_ID;
  const setups = isElsewhere && currentSetups();
  if (setups) job.setups = setups;
  if (isElsewhere) reviewImports(packed);
  submit(pending, job, replyTo(pending, packed));
}

/** It holds on to no parcel, which may be large. */
export function replyTo(pending: Pending, { sender }: Packed): (outcome: Outcome) => void {
  const context = currentContext();
  return (outcome) => {
    const place = outcome.warnings && [...sender.bySourceId.keys()].join();
    for (const warning of outcome.warnings ?? []) runInContext(context, () => warnOnce(warning, place));
    settleFrom(pending, outcome, sender);
  };
}

export function callService<T>(target: string, service: ServiceName, ...args: unknown[]): Pending<T> {
  const pending = detached(() => new Pending<T>());
  const packed = packCall(args, { target, transfer: [], isWithoutCargo: true });
  submit(pending, newJob({ target, parcel: packed.parcel, service }), replyTo(pending, packed));
  return pending;
}

function submit(pending: Pending, job: Job, reply: (outcome: Outcome) => void): void {
  const { id, target } = job;
  const route = target === INLINE_TARGET ? inline : router();
  pending.target = target;
  if (route !== inline) pending.whileBlocked = router().whileBlocked;
  pending.setCanceller((message) => detached(() => route.cancel(id, message)));
  detached(() => route.submit(job, reply));
}

function settleFrom(pending: Pending, outcome: Outcome, sender: Sender): void {
  if (outcome.kind === "cancelled") pending.cancel(outcome.message);
  if (outcome.kind === "cancelled" && outcome.lostThread) pending.scope.noteLostThread();
  if (outcome.kind === "cancelled" || pending.cancelled) return pending.settle(false, undefined);
  if (outcome.kind === "primitive") return pending.settle(true, outcome.value);
  if (outcome.kind === "lost") {
    return pending.settle(false, new ThreadError(outcome.message, outcome.cause ? { cause: outcome.cause } : {}));
  }
  const arrive = ({ value }: { value: unknown }): void => pending.settle(outcome.kind === "value", value);
  const fail = (error: unknown): void => pending.settle(false, error);
  try {
    const contents = unpack(outcome.parcel, sender);
    if (!(contents instanceof Promise)) return arrive(contents);
    contents.then(arrive, fail);
    if (isBlocked()) fail(new TypeError("This result needs an import, which waitSync cannot wait for. Await it."));
  } catch (error) {
    fail(error);
  }
}
