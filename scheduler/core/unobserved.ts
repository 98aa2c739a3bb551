import { host, report } from "./host.ts";

const WHAT = "Unhandled failure of a Pending";
const outstanding = new Set<object>();

function failTheProcess(): void {
  if (outstanding.size > 0) process.exitCode ||= 1;
}

/**
 * Reports a failure that nobody has looked at. Unlike an unhandled rejection it does not end a script on the spot,
 * because a Pending is often read later; the script exits with status 1 if that never happens.
 */
export function reportUnobserved(pending: object, error: unknown): void {
  if (host.report) return report(error, WHAT);
  if (process.emit("unhandledRejection", error, pending as Promise<unknown>)) return;
  report(error, WHAT);
  if (outstanding.add(pending).size === 1) process.once("exit", failTheProcess);
}

export function observedLate(pending: object): void {
  if (outstanding.delete(pending) && outstanding.size === 0) process.off("exit", failTheProcess);
}
