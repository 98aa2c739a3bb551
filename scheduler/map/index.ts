import { availableParallelism } from "node:os";
import type { AnyFunction } from "../core/call-queue.ts";
import { caller } from "../core/caller.ts";
import { INLINE_TARGET, POOL_TARGET } from "../core/caller-ids.ts";
import { currentContext } from "../core/context.ts";
import { host } from "../core/host.ts";
import type { Pending } from "../core/pending.ts";
import type { MapOptions } from "../core/call-options.ts";
import type { Backend } from "../core/backend.ts";
import { external } from "../external/run-job.ts";
import { sendPacked } from "../threads/send.ts";
import { freezeCall } from "../travel/pack.ts";
import { warnOfLostChanges } from "./lost-changes.ts";
import { Mapping, type Sending } from "./mapping.ts";
import { runBatch } from "./run-batch.ts";
import { Source } from "./source.ts";

/** Nothing says how many workers a backend has. */
const BATCHES_ON_BACKEND = 32;

function toThreads(fn: AnyFunction, target: string): Sending {
  const pack = freezeCall([runBatch, fn], { target, transfer: [], firstItem: 0 });
  return { send: (pending, { items, first }) => sendPacked(pending, pack(items, first)), cargoBytes: pack.cargoBytes };
}

function toBackend(fn: AnyFunction, backend: Backend): Sending {
  const { sendPackedToBackend, TO_PROCESS } = external.load();
  const pack = freezeCall([runBatch, fn], { ...TO_PROCESS, firstItem: 0 });
  const send: Sending["send"] = (pending, { items, first }) => {
    let bytes = 0;
    const counting: Backend = {
      async run(job) {
        const answer = await backend.run(job);
        bytes = Math.max(job.pieces.core.length, answer.length);
        return answer;
      },
    };
    sendPackedToBackend(pending, counting, pack(items, first));
    return () => bytes;
  };
  return { send, cargoBytes: pack.cargoBytes };
}

function defaultConcurrency(backend: MapOptions["backend"]): number {
  // One more than there are threads, so that none waits for this one to pack its next batch.
  if (backend === "thread") return caller.pool.stats().maxThreads + 1;
  return backend === "inline" ? availableParallelism() : BATCHES_ON_BACKEND;
}

/** Runs a map as the body of `pending`. The function is packed at once, so every item sees it as it is now. */
export function startMap(
  pending: Pending,
  items: Iterable<unknown> | AsyncIterable<unknown>,
  fn: AnyFunction,
  { backend = "thread", concurrency = defaultConcurrency(backend), progress }: MapOptions,
): void {
  pending.run(() => {
    const source = new Source(items);
    const target = backend === "thread" ? POOL_TARGET : INLINE_TARGET;
    const sending = typeof backend === "string" ? toThreads(fn, target) : toBackend(fn, backend);
    const bar = progress ? host.showProgress?.(progress === true ? "" : progress, source.size) : undefined;
    return new Mapping(source, sending, concurrency, bar).run().then((results) => {
      warnOfLostChanges(items, fn, results);
      return results;
    });
  }, currentContext());
}
