import { part } from "./core/parts.ts";
import "./index.ts";

// What a host needs, besides the public names, on the threads where it runs user code.

export { notePause } from "./core/back-offs.ts";
export { MAIN_ID } from "./core/caller-ids.ts";
export { blockUntil, cancellable, mayHearRefusal, stoppedScope, waitUnlessCancelled } from "./core/cancellation.ts";
export { isUsersCode, sourceOf } from "./core/compiled-code.ts";
export {
  currentContext,
  detached,
  dropContext,
  emptyContext,
  runInContext,
  type Connection,
  type Context,
  type Echo,
} from "./core/context.ts";
export { drain, drainOn } from "./core/drain.ts";
export { isCancellation, isCausedByCancellation, markAsCancellation } from "./core/errors.ts";
export { host, report, reportingErrors, standardGlobals, type Host, type ImportingCall } from "./core/host.ts";
export { forgetInterruption, interruptSoon } from "./core/interruption.ts";
export { looseEnd } from "./core/loose-ends.ts";
export type { Origin } from "./core/origin.ts";
export { beginPacedTurn } from "./core/paced-turns.ts";
export { recoverRunQueue } from "./core/run-queue.ts";
export { memberOf } from "./core/quiet-reading.ts";
export { noteRefusedInRound } from "./core/rounds.ts";
export { installRuntime, runtime } from "./core/runtime.ts";
export { Scope, type Owned, type ScopeHolder } from "./core/scope.ts";
export { originalOf, standInFor } from "./core/stand-ins.ts";
export { keepLoopsStoppable } from "./core/stoppable-loops.ts";
export { breakIn, raiseAlert } from "./core/tick.ts";
export {
  isCalledByUser,
  isCalledFrom,
  isPackageScript,
  isUserOnStack,
  isUsersScript,
  scriptThatCalled,
} from "./core/who-called.ts";
export { warnOnce } from "./core/warnings.ts";
export { forgetBlocking } from "./threads/blocking.ts";
export { doomAll, withoutTermination } from "./threads/control.ts";
export { redirectWrites } from "./threads/direct-stdio.ts";
export { Link } from "./threads/link.ts";
export { noteFile } from "./travel/loaded-files.ts";
export { importerFor, withAllMembers } from "./travel/modules.ts";
export { isObject, registerModule, registerOwn, setOrigin } from "./travel/origins.ts";

export const baselines = part(() => import("./travel/baselines.ts"));
export const gaps = part(() => import("./travel/gaps.ts"));
export const packing = part(() => import("./travel/pack.ts"));
export const packages = part(() => import("./travel/packages.ts"));
export const setups = part(() => import("./threads/setups.ts"));
export const setupKey = part(() => import("./cache/setup-key.ts"));
export const units = part(() => import("./travel/units.ts"));
