import { randomUUID } from "node:crypto";
import { Caller } from "../core/caller.ts";
import { currentSignal } from "../core/cancellation.ts";
import { sleep } from "../core/sleep.ts";
import { currentContext, detached } from "../core/context.ts";
import type { Owned } from "../core/scope.ts";
import { atMost } from "../core/timers.ts";

// Lets one thread of the process at a time compute an entry. The main thread keeps the line. A place in it is a job,
// so the scheduler gives it up for a thread that dies.

const POLL_MS = 20;
/** A main thread that is busy for longer is not waited for. At worst an entry is computed twice. */
const PATIENCE_MS = 500;
const lines = new Map<string, Set<string>>();

export function standInLine(path: string, id: string): Promise<void> {
  const line = lines.get(path) ?? new Set();
  lines.set(path, line.add(id));
  return new Promise((resolve) => {
    currentSignal().addEventListener("abort", () => {
      if (line.delete(id) && line.size === 0) lines.delete(path);
      resolve();
    });
  });
}

export function isFirstInLine(path: string, id: string): boolean {
  return (lines.get(path)?.values().next().value ?? id) === id;
}

export async function inTurn<T>(path: string, work: () => Promise<T>): Promise<T> {
  const [main, id, scope] = [Caller.main(), randomUUID(), currentContext().scope?.owner()];
  // Detached, so that a group around the call does not take the place's cancellation for a member's.
  const place = detached(() => main.callSoon(standInLine, path, id));
  const leave = (): void => {
    place.cancel();
    scope?.release(owned);
  };
  const owned: Owned = { stop: leave, abandon: leave };
  scope?.own(owned);
  try {
    for (;;) {
      const answer = detached(() => main.callSoon(isFirstInLine, path, id));
      await atMost(PATIENCE_MS, answer);
      if (answer.cancel() || answer.result()) return await work();
      await sleep(POLL_MS);
    }
  } finally {
    leave();
  }
}
