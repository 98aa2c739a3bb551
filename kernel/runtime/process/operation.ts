import { CLEAN_UP_MS, clearTimeout, setTimeout } from "../../../scheduler/basics.ts";
import {
  currentContext,
  detached,
  noteRefusedInRound,
  stoppedScope,
  type Owned,
} from "../../../scheduler/embedding.ts";

/** What I/O that is cancelled ends with, as when its `signal` fires. */
function abortError(cause: Error | undefined): Error {
  return Object.assign(new Error("The operation was aborted", { cause }), { name: "AbortError", code: "ABORT_ERR" });
}

/** Set if the running code works for a cell or a Pending that was cancelled and is over. It may begin no more I/O. */
export function refusal(): Error | undefined {
  const stopped = stoppedScope();
  if (!stopped || !(stopped.ended || currentContext().hearsAbort)) return undefined;
  noteRefusedInRound();
  return abortError(stopped.reason);
}

/** Whether what the running code asks for is its own work: no clean-up, and nothing that several cells wait for. */
export function isOwnWork(): boolean {
  return !stoppedScope() && !currentContext().isShared;
}

/**
 * Makes I/O that has just begun belong to the current work, whoever's code began it. Libraries are built to survive I/O
 * that fails, so `abort` has it fail. Returns the function to call when it is over.
 */
export function ownOperation(
  abort: (error: Error) => void,
  details: Pick<Owned, "describe" | "isSpent"> = {},
): () => void {
  const stopped = stoppedScope();
  if (stopped) {
    // A clean-up may do I/O, and nobody waits for it unless it is awaited.
    const limit = stopped.ended ? 0 : CLEAN_UP_MS;
    const timer = detached(() => setTimeout(() => abort(abortError(stopped.reason)), limit).unref());
    return () => clearTimeout(timer);
  }
  const scope = currentContext().scope?.owner();
  const release = (): void => scope?.release(owned);
  const stop = (reason?: Error): void => {
    release();
    abort(abortError(reason ?? scope?.reason));
  };
  const owned: Owned = { ...details, stop, abandon: stop };
  scope?.own(owned);
  return release;
}
