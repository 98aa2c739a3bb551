import type { ResourceLimits } from "node:worker_threads";
import type { ThreadError } from "./errors.ts";

export interface PoolOptions {
  /** Threads kept even when idle. The default is 0. */
  minThreads?: number;
  /** The default is the number of cores. */
  maxThreads?: number;
  /** Milliseconds after which an idle thread retires. The default is 60,000. */
  idleTimeout?: number;
  /** Runs in each new thread, before its first task. */
  init?: () => unknown;
  /** Memory limits of each thread. */
  resourceLimits?: ResourceLimits;
}

export interface PoolStats {
  threads: number;
  idle: number;
  /** Tasks that have a thread. */
  running: number;
  /** Tasks that wait for one. */
  queued: number;
  completed: number;
  minThreads: number;
  maxThreads: number;
}

/** The process's thread pool. */
export interface PoolControl {
  /** Changes the given settings. Running tasks finish on their old threads. */
  configure(options: PoolOptions): void;
  /** Replaces all threads, and resolves when the old ones have finished their tasks and gone. */
  restart(): Promise<void>;
  stats(): PoolStats;
  /** Hears of each thread that dies, pooled or named. Returns the function that ends this. */
  onCrash(listener: (error: ThreadError) => void): () => void;
}
