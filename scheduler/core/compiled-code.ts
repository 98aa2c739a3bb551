// What the scheduler and a host's compiler agree on.

/** The global through which compiled code reaches its host. It is on every thread, and never travels. */
export const RUNTIME = "__ank";
/** Stands in the source of each async function whose awaits are all guarded. */
export const GUARDED_MARK = `${RUNTIME}.guard(`;

/** Numbers an async function by its place. Odd numbers are callbacks: those written as an argument of a call. */
export function siteOf(offset: number, isCallback: boolean): number {
  return offset * 2 + Number(isCallback);
}
