import { executionAsyncResource } from "node:async_hooks";
import { clearTimeout, setImmediate } from "../../../scheduler/basics.ts";
import {
  breakIn,
  currentContext,
  detached,
  drain,
  dropContext,
  forgetBlocking,
  forgetInterruption,
  interruptSoon,
  markAsCancellation,
  recoverRunQueue,
  runInContext,
  runtime,
  stoppedScope,
  type Context,
  type Scope,
} from "../../../scheduler/embedding.ts";
import type { StopAnswer, StopQuestion, StopReason } from "../../common/thread-messages.ts";
import { giveBackBorrowed } from "../cells/cell-handle.ts";
import { Leftovers } from "../cells/leftovers.ts";
import { showStrayError } from "../errors/stray.ts";
import { forgetHalfLoadedFiles } from "../modules/require-hooks.ts";
import { errorFor, FORCED, requestOfRunningCode } from "./requests.ts";

// The main thread's half of stopping busy code; `server/stop/` has the other, and the reasons. The inspector calls the
// exported functions on top of that code, at any point of it.

const internals = process as unknown as { _fatalException: (error: Error) => boolean };
const handleUncaught = internals._fatalException;

/** What the running code is to the Stop. Only code that is `cancelled` or `blocking` is stopped. */
function judge({ cancelled, anything, latest }: StopQuestion): "cancelled" | "blocking" | "unrelated" | "spared" {
  const [id = -1] = requestOfRunningCode() ?? [];
  if (cancelled.includes(id)) return "cancelled";
  if (id > latest) return "spared";
  return anything ? "blocking" : "unrelated";
}

/** The ping that was unanswered at the last nudge, if that found blocking code. */
let blockedAt: number | undefined;
let answeredPing = 0;
let stepsSeen = 0;

/** The event loop has turned, so nothing is blocking it. */
export function noteFree(ping: number): void {
  answeredPing = ping;
  stepsSeen = drain.steps;
  forgetInterruption();
}

/** Whether the running code is of work that was cancelled, and is over. */
export function isLatecomerRunning(): boolean {
  return stoppedScope()?.ended === true;
}

/** Makes busy code throw at its next tick, if it is what the Stop is for. True if it is a queue that is let drain. */
export function nudge(question: StopQuestion, ping: number): boolean {
  const isDraining = question.letsDrain && drain.steps !== stepsSeen;
  stepsSeen = drain.steps;
  const wasBlocked = blockedAt === ping;
  const isBlocked = !isDraining && ping > answeredPing && judge(question) === "blocking";
  blockedAt = isBlocked ? ping : undefined;
  // It takes two looks to tell it from a short callback that runs just after the thread has become free.
  if (question.anything && isBlocked && wasBlocked) interruptBlocking(question, question.anything);
  else runtime.nudge();
  return isDraining;
}

function interruptBlocking(question: StopQuestion, why: StopReason): void {
  interruptSoon(() => {
    if (judge(question) !== "blocking") return undefined;
    const reason = errorFor(why);
    markAsCancellation(reason);
    endBackgroundWork(currentContext(), runningTimer(), reason);
    return reason;
  });
  breakIn();
}

/** Runs on top of the paused stack. If it answers "stop", that stack is ended, and its `finally` blocks never run. */
export function prepareToStop(question: StopQuestion): StopAnswer {
  const verdict = judge(question);
  if (verdict === "spared" || verdict === "unrelated") return verdict;
  const context = currentContext();
  const scope = context.scope?.owner();
  const [id = -1, request] = requestOfRunningCode() ?? [];
  const isCancelled = verdict === "cancelled";
  if (isCancelled && scope?.thrown && !question.abandoned.includes(id)) return "spared";

  const reason = errorFor(question.anything ?? { name: "Interrupted", message: "" });
  const timer = runningTimer();
  if (request && isCancelled) request.stoppedAt = reason.stack;
  for (let lost = scope; lost; lost = isCancelled ? lost.parent : undefined) lost.bodyLost = true;
  giveBackBorrowed();
  forgetBlocking();
  forgetInterruption();
  forgetHalfLoadedFiles();
  detached(() => {
    ignoreUncaughtUntilRecovered();
    recoverRunQueue();
    setImmediate(() => {
      if (!isCancelled) endBackgroundWork(context, timer, reason, FORCED);
      unwindAround(scope);
    });
  });
  dropContext();
  clearAsyncStack();
  return "stop";
}

function unwindAround(scope: Scope | undefined): void {
  for (let around = scope; around; around = around.parent) if (around.reason) around.unwindSoon();
}

function runningTimer(): NodeJS.Timeout | undefined {
  const resource = executionAsyncResource();
  return "refresh" in resource ? (resource as NodeJS.Timeout) : undefined;
}

/** Ends the Pending or the interval that was blocking, and spares the rest of what its cell left going. */
function endBackgroundWork(context: Context, timer: NodeJS.Timeout | undefined, reason: Error, note?: string): void {
  clearTimeout(timer);
  runInContext(context, () => {
    showStrayError(reason, note ? `Background work. ${note}` : "Background work");
    const scope = context.scope?.owner();
    if (!(scope?.holder instanceof Leftovers)) scope?.cancel(reason);
  });
}

/**
 * Node aborts the process if its stack of async ids is out of step, as it is once frames are skipped. It empties
 * that stack after handling an uncaught exception, and that is the one way to it that every version has.
 */
function clearAsyncStack(): void {
  const emit: unknown = Reflect.get(process, "emit");
  // Claims that a listener took care of it, so that none of the notebook's hears of it.
  Reflect.set(process, "emit", () => true);
  handleUncaught(new Error("A cell was stopped"));
  Reflect.set(process, "emit", emit);
}

/**
 * If the termination lands in one of Node's promise hooks, V8 12 swallows it and reports it as an uncaught value,
 * which aborts the process when anything looks at it. The stack then lives on, and is stopped again. Real errors come
 * here too, such as that of a request whose listener was never added, and leave async ids behind.
 */
function ignoreUncaughtUntilRecovered(): void {
  internals._fatalException = () => {
    clearAsyncStack();
    return true;
  };
  setImmediate(() => (internals._fatalException = handleUncaught));
}
