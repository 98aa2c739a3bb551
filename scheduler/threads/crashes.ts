import { checkFunction } from "../core/arguments.ts";
import type { ThreadError } from "../core/errors.ts";
import { reportingErrors } from "../core/host.ts";

const listeners = new Set<(error: ThreadError) => void>();

export function onCrash(listener: (error: ThreadError) => void): () => void {
  checkFunction("listener", listener);
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/** Returns whether anyone was listening. */
export function announceCrash(error: ThreadError): boolean {
  for (const listener of listeners) reportingErrors("Error in an onCrash listener", () => listener(error));
  return listeners.size > 0;
}

export function describeCrash(error: unknown): string {
  if ((error as NodeJS.ErrnoException | undefined)?.code === "ERR_WORKER_OUT_OF_MEMORY")
    return "ran out of memory (raise maxOldGenerationSizeMb in its resourceLimits)";
  return `crashed: ${error instanceof Error ? error.message : String(error)}`;
}
