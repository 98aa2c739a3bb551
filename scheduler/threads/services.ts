import { caller, Caller } from "../caller.ts";
import { lazyEntry } from "../entry-points.ts";
import type { PoolOptions } from "../pool-control.ts";
import { setImmediate } from "../timers.ts";
import type { Parcel } from "../travel/parcel.ts";
import { unpack } from "../travel/unpack.ts";
import type * as Hub from "./hub.ts";
import type { ServiceName } from "./messages.ts";

export const hub = lazyEntry<typeof Hub>("hub");

/** What one thread's scheduler can ask of another's. */
const services: Record<ServiceName, (...args: never[]) => unknown> = {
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
    hub().pools.configure(options, init),
  restartPool: () => hub().pools.restart(),
  poolStats: () => hub().pools.stats(),
};

export function runService(name: ServiceName, parcel: Parcel): unknown {
  const contents = unpack(parcel);
  if (contents instanceof Promise) throw new TypeError("A service takes plain data");
  return services[name](...(contents.value as never[]));
}
