import type { ResourceLimits } from "node:worker_threads";
import type { Backend } from "./backend.ts";
import type { AnyFunction } from "./call-queue.ts";
import type { Caller } from "./caller.ts";
import type { MapOptions } from "./call-options.ts";
import type { Part } from "./parts.ts";
import type { Pending } from "./pending.ts";
import type { PoolControl } from "./pool-control.ts";

// What the core needs of the folders above it. It imports none of them: the scheduler's index.ts hands them in.

export interface CallerInfo {
  id: string;
  protected: boolean;
  resourceLimits?: ResourceLimits | undefined;
}

/** A call that leaves this thread. */
export interface Call {
  /** A caller's id, or the pool. */
  target: string;
  fn: AnyFunction;
  args: unknown[];
  delay: number;
  transfer: readonly object[] | undefined;
}

export interface OtherThreads {
  poolControl: PoolControl;
  /** Runs a function elsewhere, and settles `pending` with what comes back. */
  send(pending: Pending, call: Call): void;
  openCaller(caller: CallerInfo): void;
  callerStarted(caller: Caller): Promise<void>;
  drainCaller(caller: Caller): Promise<void>;
  closeCaller(caller: Caller): Promise<void>;
}

export interface OtherProcesses {
  sendToBackend(pending: Pending, backend: Backend, fn: AnyFunction, args: unknown[]): void;
}

export interface Maps {
  startMap(
    pending: Pending,
    items: Iterable<unknown> | AsyncIterable<unknown>,
    fn: AnyFunction,
    options: MapOptions,
  ): void;
}

export interface UpperLayers {
  /** The file with the public names. Loading it on a new thread hands all this in there. */
  entry: Part<object>;
  threads: Part<OtherThreads>;
  processes: Part<OtherProcesses>;
  maps: Part<Maps>;
}

let layers: UpperLayers | undefined;

export function handIn(given: UpperLayers): void {
  layers = given;
}

export function upperLayers(): UpperLayers {
  if (!layers) throw new Error("The scheduler's core was loaded without its entry point");
  return layers;
}
