import { part, setImmediate } from "../../../scheduler/basics.ts";
import {
  detached,
  emptyContext,
  keepLoopsStoppable,
  runInContext,
  type Context,
} from "../../../scheduler/embedding.ts";
import { caller, Interrupted, TimeoutError, type Pending } from "../../../scheduler/index.ts";
import { cellLabel } from "../../common/cell-label.ts";
import type { FromMain, StopReason, ToMain, Work } from "../../common/thread-messages.ts";
import { errorContent } from "../errors/traceback.ts";
import { kernel, setFallbackRequest } from "../thread/current.ts";
import { execute } from "./execute.ts";

export interface RunningRequest {
  pending: Pending;
  context: Context;
  /** The stack at which it was stopped by force. */
  stoppedAt?: string | undefined;
}

const comms = part(() => import("../comms/incoming.ts"));
const live = part(() => import("./live.ts"));

export const running = new Map<number, RunningRequest>();

function perform(work: Work): unknown {
  // Not at start-up: with a flag changed, V8 refuses the code that Node has compiled ahead.
  if (work.type === "execute") return (keepLoopsStoppable(), execute(work));
  return "path" in work ? live.load().probe(work) : comms.load().receiveComm(work);
}

/** Runs a request as a Pending of the main caller, and tells the socket thread how it ended. */
export function startRequest(
  { id, context: carried, work }: Extract<ToMain, { kind: "request" }>,
  post: (message: FromMain) => void,
): void {
  const context = { ...emptyContext, carried };
  const name = work.type === "execute" ? cellLabel(work.cellId) : work.type;
  if (carried && !carried.silent && work.type === "execute") setFallbackRequest(carried);
  const request: RunningRequest = {
    context,
    pending: runInContext(context, () => caller.serve(() => perform(work), { name })),
  };
  running.set(id, request);
  request.pending.observe();
  // A turn later, when Node has reported the rejections that the request left unhandled.
  request.pending.watch(() => detached(() => setImmediate(finish, id, request, post)));
}

function finish(id: number, request: RunningRequest, post: (message: FromMain) => void): void {
  running.delete(id);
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
  return { status: "error", ...errorContent(reason ?? pending.exception()) };
}

export function cancelRequests(ids: number[], { name, message }: StopReason): void {
  for (const id of ids) {
    const request = running.get(id);
    if (!request) continue;
    const reason = name === "Interrupted" ? new Interrupted(message) : new TimeoutError(message);
    // In its context, so that what its abort listeners print goes under it.
    runInContext(request.context, () => request.pending.scope.cancel(reason));
  }
}

export function abandonRequests(ids: number[]): void {
  // Not at once: the message may have been fetched by the very loop that has to be stopped by force.
  setImmediate(() => {
    for (const id of ids) running.get(id)?.pending.scope.abandon();
  });
}
