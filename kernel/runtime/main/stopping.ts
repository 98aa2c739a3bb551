import { setImmediate } from "../../../scheduler/basics.ts";
import {
  currentContext,
  detached,
  dropContext,
  forgetBlocking,
  recoverRunQueue,
  runInContext,
  type Context,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { Interrupted } from "../../../scheduler/index.ts";
import type { StopAnswer, StopQuestion } from "../../common/thread-messages.ts";
import { giveBackBorrowed } from "../cells/cell-handle.ts";
import { showStrayError } from "../errors/stray.ts";
import { forgetHalfLoadedFiles } from "../modules/require-hooks.ts";
import { running } from "./requests.ts";

// The main thread's half of a hard stop; `server/stop/hard-stop.ts` has the other, and the reasons.

const internals = process as unknown as { _fatalException: (error: Error) => boolean };
const handleUncaught = internals._fatalException;

/** Runs on top of the paused stack. If it answers "stop", that stack is ended, and its `finally` blocks never run. */
export function prepareToStop({ cancelled, abandoned, anything, latest }: StopQuestion): StopAnswer {
  const context = currentContext();
  const scope = context.scope?.owner();
  const [id = -1, request] = [...running].find(([, { pending }]) => pending.scope === scope?.request()) ?? [];
  const isCancelled = cancelled.includes(id);
  if (!isCancelled && id > latest) return "spared";
  if (!isCancelled && !anything) return "unrelated";
  if (isCancelled && scope?.delivered && !abandoned.includes(id)) return "spared";

  const reason = new Interrupted("Code that was blocking the kernel was stopped");
  if (request && isCancelled) request.stoppedAt = reason.stack;
  for (let lost = scope; lost; lost = isCancelled ? lost.parent : undefined) lost.bodyLost = true;
  giveBackBorrowed();
  forgetBlocking();
  forgetHalfLoadedFiles();
  detached(() => {
    ignoreUncaughtUntilRecovered();
    recoverRunQueue();
    setImmediate(() => (isCancelled ? unwindAround(scope) : endBackgroundWork(context, scope, reason)));
  });
  dropContext();
  clearAsyncStack();
  return "stop";
}

function unwindAround(scope: Scope | undefined): void {
  for (let around = scope; around; around = around.parent) if (around.reason) around.unwindSoon();
}

function endBackgroundWork(context: Context, scope: Scope | undefined, reason: Error): void {
  runInContext(context, () => {
    showStrayError(reason, "Background work");
    scope?.cancel(reason);
    unwindAround(scope);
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
 * which aborts the process when anything looks at it. The stack then lives on, and is stopped again.
 */
function ignoreUncaughtUntilRecovered(): void {
  internals._fatalException = () => true;
  setImmediate(() => (internals._fatalException = handleUncaught));
}
