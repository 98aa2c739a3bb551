import { setTimeout as sleep } from "node:timers/promises";
import { History } from "./history.ts";
import type { StoredHistory } from "./stored-history.ts";

/** An execute request's place in the queue. */
export interface Turn {
  /** Set if the request is to be answered without being run. */
  dropped: boolean;
  /** Lets the next request begin. Calling it again does nothing. */
  pass(this: void): void;
}

/** Cells that a client sends in one go arrive less than `gapMs` apart. */
const BURST = { gapMs: 25, longestMs: 1000 };
/** A browser under load draws each cell before it sends the next. */
const BROWSER_BURST = { gapMs: 300, longestMs: 60_000 };

/** The main shell or a subshell: a queue of execute requests, with its own count and history. */
export class Shell {
  readonly history: History;
  /** The requests on the main thread, by id. */
  readonly running = new Set<number>();
  executionCount = 0;
  /** Sets its cells apart from those of other shells. */
  readonly #prefix: string;
  #queue: ((turn: Turn) => void)[] = [];
  #next = 0;
  #isTaken = false;
  #unstored = 0;
  #lastArrival = 0;

  constructor(prefix: string, stored?: StoredHistory) {
    this.history = new History(stored);
    this.#prefix = prefix;
  }

  get isFree(): boolean {
    return !this.#isTaken;
  }

  /** Names a new cell. One that is not counted gets the current count and a number of its own. */
  nextCellId(counted: boolean): string {
    return counted
      ? `${this.#prefix}${++this.executionCount}`
      : `${this.#prefix}${this.executionCount}+${++this.#unstored}`;
  }

  /** Calls `begin` when it is the request's turn: at once, if the shell is free. */
  enqueue(begin: (turn: Turn) => void): void {
    this.#lastArrival = performance.now();
    this.#queue.push(begin);
    this.#advance();
  }

  dropQueued(): void {
    const dropped = this.#queue.slice(this.#next);
    this.#queue = [];
    this.#next = 0;
    for (const begin of dropped) begin({ dropped: true, pass: () => {} });
  }

  /**
   * Waits until a client has stopped sending. A cell can fail before the rest of a "Run All" has arrived; as long as
   * its reply is held back, whatever comes was sent in ignorance of the failure, and belongs to the queue to drop.
   */
  async awaitEndOfBurst(isFromBrowser: boolean): Promise<void> {
    const { gapMs, longestMs } = isFromBrowser ? BROWSER_BURST : BURST;
    const deadline = performance.now() + longestMs;
    for (let left; (left = Math.min(this.#lastArrival + gapMs, deadline) - performance.now()) > 0;) await sleep(left);
  }

  #advance(): void {
    const begin = this.#queue[this.#next];
    if (this.#isTaken || !begin) return;
    if (++this.#next * 2 >= this.#queue.length) [this.#queue, this.#next] = [this.#queue.slice(this.#next), 0];
    this.#isTaken = true;
    let passed = false;
    const pass = (): void => {
      if (passed) return;
      passed = true;
      this.#isTaken = false;
      this.#advance();
    };
    begin({ dropped: false, pass });
  }
}
