import { caller, Caller } from "../core/caller.ts";
import { sleep } from "../core/sleep.ts";
import { part } from "../core/parts.ts";
import type { PoolOptions } from "../core/pool-control.ts";
import { setImmediate } from "../core/timers.ts";
import type { Parcel } from "../travel/parcel.ts";
import { unpack } from "../travel/unpack.ts";
import type { ServiceName } from "./messages.ts";

export const hub = part(() => import("./hub.ts"));

/** How Node names I/O that has begun and will end by itself, unlike a timer or an open socket. */
const IN_FLIGHT = /Req|(Write|Connect|Shutdown)Wrap/;

/** Looks twice, since one step of a stream may have ended and the next not yet begun. */
async function hasIoInFlight(): Promise<boolean> {
  const look = (): boolean => process.getActiveResourcesInfo().some((name) => IN_FLIGHT.test(name));
  return look() || (await sleep(2), look());
}

/** What one thread's scheduler can ask of another's. */
const services: Record<ServiceName, (...args: never[]) => unknown> = {
  answer: () => {},
  drain: () => caller.drain(),
  stop: (id: string) => Caller.getExisting(id)?.stop({ force: true }),
  async unwind() {
    const unwound = caller.cancelAll();
    caller.markClosed();
    await unwound;
    // A turn for those who wait on `stopped`.
    await new Promise((resolve) => setImmediate(resolve));
  },
  configurePool: (options: Omit<PoolOptions, "init">, init: Parcel | null | undefined) =>
    hub.load().pools.configure(options, init),
  restartPool: () => hub.load().pools.restart(),
  poolStats: () => hub.load().pools.stats(),
  hasIoInFlight,
};

export function runService(name: ServiceName, parcel: Parcel): unknown {
  const contents = unpack(parcel);
  if (contents instanceof Promise) throw new TypeError("A service takes plain data");
  return services[name](...(contents.value as never[]));
}
