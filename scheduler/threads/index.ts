import { checkFunction } from "../core/arguments.ts";
import type { Caller } from "../core/caller.ts";
import { MAIN_ID, POOL_TARGET } from "../core/caller-ids.ts";
import { detached } from "../core/context.ts";
import { isHubThread } from "../core/identity.ts";
import type { PoolControl, PoolStats } from "../core/pool-control.ts";
import { packCall, reviewImports } from "../travel/pack.ts";
import { onCrash } from "./crashes.ts";
import type { CallerInfo } from "./messages.ts";
import { callService, router, send } from "./send.ts";
import { hub } from "./services.ts";

// What a Caller needs for other threads. It is loaded on first use.

export { send };

export function openCaller(caller: CallerInfo): void {
  detached(() => router().open(caller));
}

export async function callerStarted({ id }: Caller): Promise<void> {
  await callService(id, "answer");
}

export async function drainCaller({ id }: Caller): Promise<void> {
  await callService(id, "drain").wait({ result: false });
}

export async function closeCaller(stopping: Caller): Promise<void> {
  if (isHubThread()) await detached(() => hub.load().closeCaller(stopping));
  else await callService(MAIN_ID, "stop", stopping.id).wait({ result: false });
}

export const poolControl: PoolControl = {
  configure(options) {
    const { init, ...limits } = options;
    if (init !== undefined) checkFunction("init", init);
    const clearsInit = init === undefined && "init" in options;
    const packed = init && packCall([init], { target: POOL_TARGET, transfer: [] });
    if (packed) reviewImports(packed, true);
    const parcel = structuredClone(packed?.parcel);
    const newInit = clearsInit ? null : parcel;
    if (isHubThread()) detached(() => hub.load().pools.configure(limits, newInit));
    else callService(MAIN_ID, "configurePool", limits, newInit).waitSync();
  },
  restart: async () =>
    isHubThread() ? detached(() => hub.load().pools.restart()) : callService<void>(MAIN_ID, "restartPool"),
  stats: () => (isHubThread() ? hub.load().pools.stats() : callService<PoolStats>(MAIN_ID, "poolStats").waitSync()),
  onCrash,
};
