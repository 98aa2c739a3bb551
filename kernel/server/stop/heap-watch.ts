import { atMost } from "../../../scheduler/basics.ts";
import { log } from "../../common/log.ts";
import type { HeapReport } from "../../common/thread-messages.ts";
import { callOnMain } from "../link/inspector.ts";
import type { MainThread } from "../link/main-thread.ts";
import type { Stopper } from "./stopper.ts";

/** How often the size of the process is read: while a cell runs or the process grows, and otherwise. */
const LOOK_MS = { watchful: 25, idle: 1000 };
/** How long a stop is waited for before the heap is looked at again. */
const STOP_MS = 500;
/** The heap itself is looked at only once the process is this large a share of its limit. */
const LARGE = 0.6;
/** Until the limit is known, it is taken to be the smallest under which a kernel is of use. */
const SMALLEST_LIMIT = 200 * 2 ** 20;

/** Stops the code that is about to fill the main thread's heap, which would end the kernel. */
export class HeapWatch {
  readonly #main: MainThread;
  readonly #stopper: Stopper;
  #limit = SMALLEST_LIMIT;
  #lastSize = 0;
  #timer: NodeJS.Timeout | undefined;
  /** Set from a stop until the next look, which takes what the notebook then holds as given. */
  #hasStopped = false;
  #isIdle = false;
  #isClosed = false;

  constructor(main: MainThread, stopper: Stopper) {
    this.#main = main;
    this.#stopper = stopper;
  }

  start(): void {
    this.#lookAfter(LOOK_MS.idle);
  }

  expectWork(): void {
    if (this.#isIdle) this.#lookAfter(LOOK_MS.watchful);
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  #lookAfter(ms: number): void {
    clearTimeout(this.#timer);
    this.#isIdle = ms === LOOK_MS.idle;
    if (!this.#isClosed) this.#timer = setTimeout(() => void this.#look(), ms);
  }

  async #look(): Promise<void> {
    this.#isIdle = false;
    const size = process.memoryUsage.rss();
    const isActive = this.#stopper.runningCells.length > 0 || size > this.#lastSize + 2 ** 20;
    this.#lastSize = size;
    if (isActive && size > this.#limit * LARGE && !this.#stopper.suspendDebugger)
      await this.#checkHeap().catch((error: Error) => log(`Could not look at the heap: ${error.message}`));
    this.#lookAfter(isActive ? LOOK_MS.watchful : LOOK_MS.idle);
  }

  async #checkHeap(): Promise<void> {
    await this.#main.ready;
    const { runningCells } = this.#stopper;
    const { limit, filledBy } = await callOnMain<HeapReport>("checkHeap", this.#hasStopped);
    this.#hasStopped = filledBy !== undefined;
    this.#limit = limit;
    if (filledBy === undefined) return;
    const megabytes = Math.round(limit / 2 ** 20);
    const message =
      `The code was stopped because the heap's ${megabytes} MB of memory were nearly full. All variables are kept. ` +
      `Free the large ones with %reset NAME, or raise the limit and restart the kernel: ` +
      `async-node-kernel install --keep --node-option --max-old-space-size=${megabytes * 2}`;
    // Between two of its callbacks a cell is not seen running.
    const suspects = filledBy === null ? runningCells : [filledBy];
    await atMost(STOP_MS, this.#stopper.stopAtOnce(suspects, { name: "HeapLimitError", message }));
  }
}
