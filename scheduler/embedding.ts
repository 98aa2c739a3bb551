import { part } from "./core/parts.ts";
import "./index.ts";

// What a host needs, besides the public names, on the threads where it runs user code.

export { AwaitGuard } from "./core/await-guard.ts";
export { MAIN_ID } from "./core/caller-ids.ts";
export { blockUntil, cancellable } from "./core/cancellation.ts";
export { currentContext, detached, dropContext, emptyContext, runInContext, type Context } from "./core/context.ts";
export { isCancellation } from "./core/errors.ts";
export { host, report, reportingErrors, standardGlobals, type Host } from "./core/host.ts";
export type { Origin } from "./core/origin.ts";
export { recoverRunQueue } from "./core/run-queue.ts";
export type { Owned, Scope } from "./core/scope.ts";
export { keepLoopsStoppable } from "./core/stoppable-loops.ts";
export { forgetBlocking } from "./threads/blocking.ts";
export { doomAll, withoutTermination } from "./threads/control.ts";
export { redirectWrites } from "./threads/direct-stdio.ts";
export { Link } from "./threads/link.ts";
export { importerFor } from "./travel/modules.ts";
export { isObject, registerModule, registerOwn } from "./travel/origins.ts";

export const packing = part(() => import("./travel/pack.ts"));
