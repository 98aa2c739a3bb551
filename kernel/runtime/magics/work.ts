import { currentContext } from "../../../scheduler/embedding.ts";
import { caller, Caller, Interrupted, Pending } from "../../../scheduler/index.ts";
import { valueOf, variable } from "../variables/variables.ts";
import { MagicError } from "./magic-error.ts";

// %callers and %cancel.

const numbers = new WeakMap<Pending, number>();
let count = 0;

function numberOf(pending: Pending): number {
  if (!numbers.has(pending)) numbers.set(pending, ++count);
  return numbers.get(pending)!;
}

/** What this thread has scheduled on a caller, apart from the cell that is asking. */
function workOf(owner: Caller): Pending[] {
  return owner.unfinished.toArray().filter(({ scope }) => !currentContext().scope?.isWithin(scope));
}

export function listCallers(): string {
  const lines = Caller.all().flatMap((each) => [
    each.id,
    ...workOf(each).map((pending) => {
      const {
        metadata: { name },
        functionName,
        target,
      } = pending;
      const where = target && target !== each.id ? ` (${target})` : "";
      return `  #${numberOf(pending)} ${typeof name === "string" ? name : functionName || "anonymous"}${where}${pending.cancelled ? ", cancelling" : ""}`;
    }),
  ]);
  const { threads, maxThreads, running, queued } = caller.pool.stats();
  return [...lines, `Pool: ${threads} of at most ${maxThreads} threads, ${running} running, ${queued} queued`].join(
    "\n",
  );
}

export async function cancel(words: string[]): Promise<string> {
  if (words.length === 0)
    throw new MagicError("%cancel needs a number from %callers, a variable that holds a Pending, or all");
  const all = Caller.all().flatMap(workOf);
  const chosen = words.flatMap((word) => {
    if (word === "all") return all;
    const found = variable(word)
      ? valueOf(word)
      : all.find((pending) => `#${numbers.get(pending)}` === word.replace(/^#?/, "#"));
    if (found instanceof Pending) return found.done ? [] : [found as Pending];
    throw new MagicError(`"${word}" is not a running Pending. %callers lists them.`);
  });
  for (const pending of chosen) pending.scope.cancel(new Interrupted("Cancelled by %cancel"));
  await caller.wait(chosen, { timeout: 3000 });
  return `Cancelled ${chosen.length} ${chosen.length === 1 ? "Pending" : "Pendings"}`;
}
