import { inspect } from "node:util";
import { cancellable } from "../core/cancellation.ts";
import { currentContext, runInContext, type Context } from "../core/context.ts";
import type { ProgressBar } from "../core/host.ts";
import { Pending } from "../core/pending.ts";
import { after } from "../core/timers.ts";
import type { BatchResult } from "./run-batch.ts";
import type { Source } from "./source.ts";

/** What a batch should cost. With less the sending dominates, and with more a thread may be left alone at the end. */
const BATCH = { ms: 250, bytes: 2 ** 20, mostItems: 2 ** 16, fastestGrowth: 8 };
/** A thread compares its large values before and after each batch, so those that have megabytes of them run longer. */
const WITH_CARGO = { fromBytes: 2 ** 21, ms: 800 };
/** How long the items of a slow source wait for others to share a batch with. */
const GATHER_MS = 5;

interface Batch {
  items: unknown[];
  first: number;
}

export interface Sending {
  /** Starts a batch. The function that it gives says how many bytes went either way, where that matters. */
  send(pending: Pending, batch: Batch): (() => number) | void;
  /** The size of the large values that every batch uses. */
  cargoBytes: number;
}

/** The error keeps its class, so that it can be caught as without threads. */
function blameItems(thrown: unknown, which: string, reword = (message: string) => message): Error {
  const error =
    thrown instanceof Error
      ? thrown
      : new Error(typeof thrown === "object" ? inspect(thrown) : String(thrown as string), { cause: thrown });
  const { message, stack } = error;
  const told = `${reword(message)} (${which})`;
  Reflect.defineProperty(error, "message", { value: told, configurable: true, writable: true });
  if (stack !== undefined)
    error.stack = message === "" ? stack.replace(/$/m, `:${told}`) : stack.replace(message, () => told);
  return error;
}

function nameOfItem({ items, first }: Batch, index: number): string {
  const shown = inspect(items[index], { depth: 0, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity });
  return `item ${first + index}: ${shown.length > 100 ? `${shown.slice(0, 100)}...` : shown}`;
}

/** How the refusal of a result begins, since results travel as part of a `BatchResult`. */
const IN_BATCH = /^Cannot send \.results\[(\d+)\](\S*) of/;

/** For a failure that is not one call's own. */
function blameBatch(thrown: unknown, batch: Batch): Error {
  const { items, first } = batch;
  const [start, index, keys] = (thrown instanceof TypeError && IN_BATCH.exec(thrown.message)) || [];
  const reword = (message: string): string => `Cannot send${keys ? ` ${keys} of` : ""}${message.slice(start!.length)}`;
  if (start) return blameItems(thrown, nameOfItem(batch, Number(index)), reword);
  const all = `one of the items ${first} to ${first + items.length - 1}`;
  return blameItems(thrown, items.length === 1 ? nameOfItem(batch, 0) : all);
}

/** One run of `caller.map`. */
export class Mapping {
  readonly #source: Source;
  readonly #sending: Sending;
  readonly #concurrency: number;
  readonly #bar: ProgressBar | undefined;
  /** The results of each batch, by the index of its first item. */
  readonly #results = new Map<number, unknown[]>();
  readonly #running = new Set<Pending>();
  /** What batches have handed back. It goes first. */
  readonly #returned: Batch[] = [];
  #context!: Context;
  #settle!: { resolve(): void; reject(error: unknown): void };
  #pulled = 0;
  #batchSize = 1;
  #isOver = false;
  #callOffGathering: (() => void) | undefined;

  constructor(source: Source, sending: Sending, concurrency: number, bar: ProgressBar | undefined) {
    this.#source = source;
    this.#sending = sending;
    this.#concurrency = concurrency;
    this.#bar = bar;
  }

  async run(): Promise<unknown[]> {
    // The batches belong to the map's Pending, and to no group around it.
    this.#context = { ...currentContext(), trackers: [] };
    try {
      await cancellable<void>((resolve, reject) => {
        this.#settle = { resolve, reject };
        this.#pump();
        return () => (this.#isOver = true);
      });
      this.#bar?.end("done");
    } finally {
      this.#isOver = true;
      this.#callOffGathering?.();
      this.#source.close();
      this.#bar?.end("stopped");
      await Promise.all([...this.#running].map((batch) => batch.cancelWait("The map has ended")));
    }
    const parts = [...this.#results].sort(([a], [b]) => a - b).map(([, results]) => results);
    return parts.flat();
  }

  #fail(error: unknown): void {
    this.#isOver = true;
    this.#settle.reject(error);
  }

  /** `isImpatient` sends the items that are ready, however few. */
  #pump(isImpatient = false): void {
    try {
      runInContext(this.#context, () => {
        while (!this.#isOver && this.#running.size < this.#concurrency) {
          const batch = this.#nextReturned() ?? this.#nextPulled(isImpatient);
          if (!batch) break;
          this.#start(batch);
        }
      });
    } catch (error) {
      return this.#fail(error);
    }
    if (this.#running.size === 0 && this.#source.isExhausted && this.#source.readyCount === 0) this.#settle.resolve();
  }

  #nextReturned(): Batch | undefined {
    const batch = this.#returned.shift();
    if (!batch || batch.items.length <= this.#batchSize) return batch;
    this.#returned.unshift({ items: batch.items.slice(this.#batchSize), first: batch.first + this.#batchSize });
    return { items: batch.items.slice(0, this.#batchSize), first: batch.first };
  }

  #nextPulled(isImpatient: boolean): Batch | undefined {
    const source = this.#source;
    // Near the end they get smaller, so that all threads finish together.
    const share = Math.ceil(((source.size ?? Infinity) - this.#pulled) / this.#concurrency);
    const wanted = source.reusesItems ? 1 : Math.max(1, Math.min(this.#batchSize, share));
    source
      .fill(wanted, () => this.#gather())
      ?.then(
        () => this.#pump(),
        (error: unknown) => this.#fail(error),
      );
    if (source.readyCount === 0) return undefined;
    if (source.readyCount < wanted && !source.isExhausted && !isImpatient) return this.#gather();
    const items = source.take();
    const first = this.#pulled;
    this.#pulled += items.length;
    return { items, first };
  }

  #gather(): undefined {
    if (this.#isOver) return;
    this.#callOffGathering ??= after(GATHER_MS, () => {
      this.#callOffGathering = undefined;
      this.#pump(true);
    });
  }

  #start(batch: Batch): void {
    const pending = new Pending<BatchResult>();
    const began = performance.now();
    pending.observe();
    let bytes: (() => number) | void;
    try {
      bytes = this.#sending.send(pending, batch);
    } catch (error) {
      pending.cancel();
      throw error;
    }
    const sendingMs = performance.now() - began;
    this.#running.add(pending);
    pending.watch(() => {
      this.#running.delete(pending);
      if (!this.#isOver) this.#finish(pending, batch, sendingMs, bytes?.() ?? 0);
    });
  }

  #finish(pending: Pending<BatchResult>, batch: Batch, sendingMs: number, bytes: number): void {
    const { items, first } = batch;
    const { ok, value } = pending.outcome();
    if (pending.cancelled) return this.#fail(value);
    if (!ok) return this.#fail(blameBatch(value, batch));
    const { results, ms, failure } = value as BatchResult;
    if (failure) return this.#fail(blameItems(failure.error, nameOfItem(batch, failure.index)));
    this.#results.set(first, results);
    if (results.length < items.length)
      this.#returned.push({ items: items.slice(results.length), first: first + results.length });
    const wantedMs = this.#sending.cargoBytes < WITH_CARGO.fromBytes ? BATCH.ms : WITH_CARGO.ms;
    const load = Math.max((ms + sendingMs) / wantedMs, bytes / BATCH.bytes, 1 / BATCH.fastestGrowth);
    this.#batchSize = Math.max(1, Math.min(Math.floor(results.length / load), BATCH.mostItems));
    runInContext(this.#context, () => this.#bar?.advance(results.length));
    this.#pump();
  }
}
