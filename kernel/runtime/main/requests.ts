import { part, setImmediate } from "../../../scheduler/basics.ts";
import {
  currentContext,
  detached,
  emptyContext,
  keepLoopsStoppable,
  runInContext,
  type Context,
} from "../../../scheduler/embedding.ts";
import { caller, checkpoint, Interrupted, TimeoutError, type Pending } from "../../../scheduler/index.ts";
import { cellLabel } from "../../common/cell-label.ts";
import type { FromMain, StopReason, ToMain, Work } from "../../common/thread-messages.ts";
import { Leftovers } from "../cells/leftovers.ts";
import { errorContent } from "../errors/traceback.ts";
import { printDescriptors } from "../output/publish.ts";
import { endLiveLines } from "../output/terminal.ts";
import { kernel, setFallbackRequest } from "../thread/current.ts";
import { execute } from "./execute.ts";

export interface RunningRequest {
  pending: Pending;
  context: Context;
  /** The stack at which it was stopped by force. */
  stoppedAt?: string | undefined;
}

export const FORCED =
  "It did not react, so it was ended by force. Its clean-up was skipped: a lock or a transaction that it held may still be open.";
const LOST_THREAD = "Its thread was replaced, and what was declared on that thread is gone.";
const CUT_SHORT = "Its clean-up was cut short.";

const comms = part(() => import("../comms/incoming.ts"));
const live = part(() => import("./live.ts"));

export const running = new Map<number, RunningRequest>();

/** Thrown into a cell that is about to fill the heap. */
class HeapLimitError extends Interrupted {
  static {
    this.prototype.name = "HeapLimitError";
  }
}

export function errorFor({ name, message }: StopReason): Error {
  return new { Interrupted, TimeoutError, HeapLimitError }[name](message);
}

async function replaceRuns(earlier: Leftovers[]): Promise<void> {
  await Promise.all(earlier.map((each) => each.stop(new Interrupted("The cell was run again"))));
  checkpoint();
}

function perform(work: Work, leftovers: Leftovers | undefined): unknown {
  if (work.type !== "execute") return "path" in work ? live.load().probe(work) : comms.load().receiveComm(work);
  // Not at start-up: with a flag changed, V8 refuses the code that Node has compiled ahead.
  keepLoopsStoppable();
  const isEarlierRun = (each: Leftovers): boolean => each !== leftovers && each.run.cell === leftovers?.run.cell;
  const earlier = work.replaces ? Leftovers.all().filter(isEarlierRun) : [];
  return earlier.length > 0 ? replaceRuns(earlier).then(() => execute(work)) : execute(work);
}

/** Runs a request as a Pending of the main caller, and tells the socket thread how it ended. */
export function startRequest(
  { id, context: carried, work }: Extract<ToMain, { kind: "request" }>,
  post: (message: FromMain) => void,
): void {
  const name = work.type === "execute" ? cellLabel(work.cellId) : work.type;
  const leftovers =
    work.type === "execute" ? new Leftovers({ label: name, cell: carried?.cell, subshell: work.subshell }) : undefined;
  const context = { ...emptyContext, carried };
  if (carried && !carried.silent && work.type === "execute") setFallbackRequest(carried);
  const request: RunningRequest = {
    context,
    pending: runInContext({ ...context, scope: leftovers?.scope }, () =>
      caller.serve(() => perform(work, leftovers), { name }),
    ),
  };
  running.set(id, request);
  request.pending.observe();
  // A turn later, when Node has reported the rejections that the request left unhandled.
  request.pending.watch(() => detached(() => setImmediate(finish, id, request, post)));
}

function finish(id: number, request: RunningRequest, post: (message: FromMain) => void): void {
  running.delete(id);
  endLiveLines(request.context.carried);
  printDescriptors();
  const { publisher } = kernel();
  const finished = { kind: "finished", id, outcome: outcomeOf(request) } as const;
  // The port is quicker, but only the publisher keeps it behind output that is still on its way.
  if (publisher.isDrained) post(finished);
  else publisher.note(finished);
}

function outcomeOf({ pending, stoppedAt }: RunningRequest): unknown {
  const { reason } = pending.scope;
  if (!reason && !pending.failed) return pending.result();
  if (reason && stoppedAt) reason.stack = stoppedAt;
  const content = errorContent(reason ?? pending.exception());
  if (stoppedAt || pending.scope.lostThread) content.traceback.push(FORCED);
  else if (pending.scope.isOutOfTime) content.traceback.push(CUT_SHORT);
  if (pending.scope.lostThread) content.traceback.push(LOST_THREAD);
  return { status: "error", ...content };
}

export function cancelRequests(ids: number[], why: StopReason): void {
  for (const id of ids) {
    const request = running.get(id);
    if (!request) continue;
    const reason = errorFor(why);
    // In its context, so that what its abort listeners print goes under it.
    runInContext(request.context, () => request.pending.scope.cancel(reason));
  }
}

export function abandonRequests(ids: number[]): void {
  for (const id of ids) running.get(id)?.pending.scope.runOutOfTime();
}

export function endSubshell(subshell: string, why: StopReason): void {
  for (const each of Leftovers.all()) if (each.run.subshell === subshell) void each.stop(errorFor(why));
}

/** The request that the running code works for, if that is not over. */
export function requestOfRunningCode(): [id: number, request: RunningRequest] | undefined {
  const scope = currentContext().scope?.request();
  return [...running].find(([, { pending }]) => pending.scope === scope);
}
