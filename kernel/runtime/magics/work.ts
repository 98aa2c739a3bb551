import { currentContext } from "../../../scheduler/embedding.ts";
import { caller, Caller, Interrupted, Pending } from "../../../scheduler/index.ts";
import { FarLeftovers } from "../cells/far-leftovers.ts";
import { Leftovers } from "../cells/leftovers.ts";
import { valueOf, variable } from "../variables/variables.ts";
import { MagicError } from "./magic-error.ts";

// %callers and %cancel.

const numbers = new WeakMap<Pending | Leftovers, number>();
let count = 0;

function numberOf(pending: Pending | Leftovers): number {
  if (!numbers.has(pending)) numbers.set(pending, ++count);
  return numbers.get(pending)!;
}

/** What this thread has scheduled on a caller, apart from the cell that is asking. */
function workOf(owner: Caller): Pending[] {
  return owner.unfinished.toArray().filter(({ scope }) => !currentContext().scope?.isWithin(scope));
}

function earlierRuns(): Leftovers[] {
  return Leftovers.all().filter(({ scope }) => !currentContext().scope?.isWithin(scope));
}

/** The runs of cells that are over, but have timers, servers or child processes going. */
function leftovers(): Leftovers[] {
  return earlierRuns().filter((each) => each.describe().length > 0);
}

function describeLeftovers(each: Leftovers): string {
  const counts = new Map<string, number>();
  for (const name of each.describe()) counts.set(name, (counts.get(name) ?? 0) + 1);
  const items = Array.from(counts, ([name, times]) => (times > 1 ? `${times} × ${name}` : name));
  return `  #${numberOf(each)} ${each.run.label}: ${items.join(", ")}`;
}

export async function listCallers(): Promise<string> {
  await FarLeftovers.refreshAll();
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
  const left = leftovers().map(describeLeftovers);
  if (left.length > 0) lines.push("Left going by cells", ...left);
  const { threads, maxThreads, running, queued } = caller.pool.stats();
  return [...lines, `Pool: ${threads} of at most ${maxThreads} threads, ${running} running, ${queued} queued`].join(
    "\n",
  );
}

export async function cancel(words: string[]): Promise<string> {
  if (words.length === 0)
    throw new MagicError("%cancel needs a number from %callers, a variable that holds a Pending, or all");
  await FarLeftovers.refreshAll();
  const listed = [...Caller.all().flatMap(workOf), ...leftovers()];
  const chosen = words.flatMap((word) => {
    if (word === "all") return listed;
    const found = variable(word)
      ? valueOf(word)
      : listed.find((each) => `#${numbers.get(each)}` === word.replace(/^#?/, "#"));
    if (found instanceof Leftovers) return [found];
    if (found instanceof Pending) return found.done ? [] : [found as Pending];
    throw new MagicError(`"${word}" is not a running Pending, nor what a cell left going. %callers lists them.`);
  });
  const pendings = chosen.filter((each) => each instanceof Pending);
  const runs = chosen.filter((each) => each instanceof Leftovers);
  // A request has no entry in the list, but is part of "all".
  const unlisted = words.includes("all") ? earlierRuns().filter(({ hasWork }) => hasWork) : [];
  const reason = (): Error => new Interrupted("Cancelled by %cancel");
  for (const pending of pendings) pending.scope.cancel(reason());
  const ended = [...runs, ...unlisted].map((each) => each.stop(reason()));
  await caller.wait([...pendings, ...ended], { timeout: 3000 });
  const said = [`${pendings.length} ${pendings.length === 1 ? "Pending" : "Pendings"}`];
  if (runs.length > 0) said.push(`what ${runs.length} ${runs.length === 1 ? "cell" : "cells"} had left going`);
  return `Cancelled ${said.slice(pendings.length === 0 ? -1 : 0).join(", and ")}`;
}
