import { isRinging, pollAlarm } from "./alarm.ts";
import { deliver, locate, stoppedScope } from "./cancellation.ts";
import { currentContext, type Context } from "./context.ts";
import { noteRefusal } from "./drain.ts";
import { insides } from "./insides.ts";
import { isUnsettled } from "./quiet-reading.ts";
import type { Scope } from "./scope.ts";
import { alert, lowerAlert, raiseAlert } from "./tick.ts";
import { callerOfUsersFunction, isPackageScript, isUsersScript } from "./who-called.ts";

// When a tick throws. Work must end, but its clean-up must run, and both are the user's functions and loops.
//
// - The code that is running when the cancellation arrives gets it once.
// - A loop that began before the cancellation gets it in every round, so catching it does not keep the loop alive.
// - A job that was waiting in a queue gets it as it begins.
// - Whatever else begins later is taken for clean-up, until its time is up.

/**
 * The top of a loop is the best place to throw: nothing is half done there, as it may be between `lock()` and `try`.
 * The top of a function serves when no loop comes within this long, as in a recursion.
 */
const WAIT_FOR_LOOP_MS = 2;

/** How many `finally` blocks the running code is inside. One that has begun is let finish. */
export const finalizers = { depth: 0 };

/** The functions that a library has wrapped, and whether each is async. */
export const wrappedSites = new Map<number, boolean>();

/** Counts down from the start of what may be a waiting job: its own tick, and that of the first function it calls. */
let ticksInJob = 0;

/** What such a job calls first is no clean-up. */
function noteJobBegins(): void {
  if (ticksInJob === 0) queueMicrotask(() => (ticksInJob = 0));
  ticksInJob = 2;
}

/** What the running stack is still to be thrown. */
let owed: { error: () => Error | undefined; since: number } | undefined;

/** When the running stack first found that there may be a cancellation to fetch. */
let heardAt: number | undefined;

/** Has the running code throw at the next good place, unless `error` then gives nothing. */
export function interruptSoon(error: () => Error | undefined): void {
  owed = { error, since: heardAt ?? performance.now() };
}

/**
 * A cancellation is fetched only where it can be thrown. What the code began in between would be taken for clean-up, as
 * would the last jobs of a long `items.map(submit)`.
 */
function waitsForBetterPlace(isFunction: boolean): boolean {
  const isGoodPlace = !isFunction && finalizers.depth === 0;
  if (isGoodPlace || !isRinging()) return false;
  if (heardAt === undefined) queueMicrotask(fetchBetweenStacks);
  heardAt ??= performance.now();
  return performance.now() - heardAt <= WAIT_FOR_LOOP_MS;
}

/** The next callback must not be taken for busy code: it may have a connection to give back. */
function fetchBetweenStacks(): void {
  heardAt = undefined;
  pollAlarm();
}

/** For a stack that has unwound, or was ended. */
export function forgetInterruption(): void {
  owed = heardAt = undefined;
  finalizers.depth = 0;
  insides.isAsking = false;
}

/** What a tick does while the alert is on. */
export function look(where: number | undefined): number {
  const isFunction = where !== undefined && where < 0;
  const context = currentContext();
  const before = stoppedScope(context);
  const isWaiting = waitsForBetterPlace(isFunction);
  if (!isWaiting) pollAlarm();
  const scope = stoppedScope(context);
  if (scope && !before) oweCancellation(scope);
  const isRefused = scope && isFunction && isStaleJob(scope, ~where);
  const error = isRefused ? scope.reason : errorFor(context, scope, isFunction ? undefined : where);
  // Listeners that the poll ran may have turned it off.
  if (isWaiting || owed || (scope && (!scope.ended || context.echo || scope.handedSites))) raiseAlert();
  else lowerAlert();
  if (isRefused) noteRefusal();
  if (error) throw error;
  return alert.cancellations;
}

/**
 * Whether a function that begins in cancelled work is one of its waiting jobs, for which `handoffs.ts` made no
 * stand-in. It is if it was handed over or wrapped, or has just been interrupted, and the user's code is not calling it
 * as a clean-up.
 */
function isStaleJob(scope: Scope, site: number): boolean {
  const wasHanded = scope.handedSites?.has(site) === true;
  const isCalledByJob = ticksInJob === 1 && finalizers.depth === 0;
  if (wrappedSites.has(site)) noteJobBegins();
  if (ticksInJob > 0) ticksInJob--;
  // An echo has its own say.
  const isWrapped = scope.ended && wrappedSites.get(site) === true && !currentContext().echo;
  if (!wasHanded && !isWrapped && !scope.interruptedSites?.has(site)) return false;
  const caller = callerOfUsersFunction();
  if (isWrapped && isPackageScript(caller)) return true;
  if (wasHanded && !isUsersScript(caller) && isUnsettled(scope.handedSites?.get(site))) return true;
  const isAgain = scope.interruptedSites?.has(site) === true && (isCalledByJob || isPackageScript(caller));
  if (isAgain) scope.forgetSites?.refresh();
  return isAgain;
}

function oweCancellation(scope: Scope): void {
  const { thrown } = scope;
  interruptSoon(() => (scope.thrown === thrown && stoppedScope() === scope ? thrownInto(scope) : undefined));
  queueMicrotask(forgetInterruption);
}

function thrownInto(scope: Scope): Error {
  return locate(deliver(scope, scope.reason!));
}

function errorFor({ echo }: Context, scope: Scope | undefined, loopBegan: number | undefined): Error | undefined {
  if (scope && !scope.ended && scope.isOutOfTime) return thrownInto(scope);
  if (finalizers.depth > 0) return undefined;
  if (owed && (loopBegan !== undefined || performance.now() - owed.since > WAIT_FOR_LOOP_MS)) {
    const error = owed.error();
    owed = undefined;
    if (error) return error;
  }
  if (!scope) return undefined;
  if (scope.ended) return echo?.refuses() ? scope.reason : undefined;
  return loopBegan !== undefined && loopBegan < scope.cancelledAt ? thrownInto(scope) : undefined;
}
