import { after, atMost } from "../../../scheduler/basics.ts";
import { log } from "../../common/log.ts";
import type { StopQuestion, StopReason } from "../../common/thread-messages.ts";
import type { MainThread } from "../link/main-thread.ts";
import { hardStop } from "./hard-stop.ts";

/** How long the main thread has to answer before it is stopped by force. */
const ANSWER_MS = 100;
/** Code that belongs to no cancelled cell gets longer: it may be a short piece of work left by a finished one. */
const UNRELATED_MS = 400;
/** How long a cancelled cell may clean up. */
const CLEAN_UP_MS = 2000;

/** Cancels requests: gently first, and by force if the main thread does not answer. */
export class Stopper {
  /** Set by the debugger, which must let go of the main thread for a stop. Gives the function that hands it back. */
  suspendDebugger: (() => () => void) | undefined;
  readonly #main: MainThread;
  readonly #cancelled = new Set<number>();
  readonly #abandoned = new Set<number>();
  /** From this time on, whatever blocks the main thread is stopped. */
  #anythingFrom = Infinity;
  #latest = 0;
  #watching: Promise<void> | undefined;
  #watchAgain = false;

  constructor(main: MainThread) {
    this.#main = main;
  }

  /** Set while a stop keeps the debugger out. A cell that began now would run past its breakpoints. */
  get debuggerBack(): Promise<undefined> | undefined {
    return this.suspendDebugger && this.#watching?.then(() => undefined);
  }

  /** Cancels these requests and nothing else. One that is already cleaning up is left to it. */
  cancel(ids: number[], reason: StopReason): void {
    const fresh = ids.filter((id) => !this.#cancelled.has(id));
    if (fresh.length === 0) return;
    for (const id of fresh) this.#cancelled.add(id);
    this.#main.post({ kind: "cancel", ids: fresh, reason });
    after(CLEAN_UP_MS, () => this.#abandon(fresh));
    void this.#watch();
  }

  /** The user's Stop. It also ends a clean-up, and background code that blocks the main thread. */
  interrupt(ids: number[], reason: StopReason): Promise<void> {
    this.#anythingFrom = Math.min(this.#anythingFrom, performance.now() + UNRELATED_MS);
    this.#latest = this.#main.latestId;
    this.#abandon(ids.filter((id) => this.#cancelled.has(id)));
    this.cancel(ids, reason);
    return this.#watch();
  }

  /** Frees the main thread without patience, for the kernel's end. */
  clear(): Promise<void> {
    this.#anythingFrom = 0;
    this.#latest = this.#main.latestId;
    this.#abandon([...this.#cancelled]);
    return this.#watch();
  }

  #abandon(ids: number[]): void {
    const left = ids.filter((id) => this.#main.isRunning(id));
    for (const id of this.#cancelled)
      if (!this.#main.isRunning(id)) (this.#cancelled.delete(id), this.#abandoned.delete(id));
    if (left.length === 0) return;
    for (const id of left) this.#abandoned.add(id);
    this.#main.post({ kind: "abandon", ids: left });
    void this.#watch();
  }

  #question(): StopQuestion | undefined {
    const cancelled = [...this.#cancelled].filter((id) => this.#main.isRunning(id));
    if (cancelled.length === 0 && this.#anythingFrom === Infinity) return undefined;
    return {
      cancelled,
      abandoned: [...this.#abandoned],
      anything: performance.now() >= this.#anythingFrom,
      latest: this.#latest,
    };
  }

  #watch(): Promise<void> {
    this.#watchAgain = true;
    return (this.#watching ??= this.#watchUntilFree()
      .catch((error: Error) => log(`Could not stop the main thread: ${error.stack}`))
      .finally(() => (this.#watching = undefined)));
  }

  async #watchUntilFree(): Promise<void> {
    const resumeDebugger = this.suspendDebugger?.();
    await this.#main.ready;
    for (let patience = ANSWER_MS; ;) {
      this.#watchAgain = false;
      let isFree = false;
      const answered = this.#main.ping().then(() => void (isFree = true));
      await atMost(patience, answered);
      const question = (): StopQuestion | undefined => (isFree ? undefined : this.#question());
      const answer = question() ? await hardStop({ question, answered }) : "free";
      // A clean-up is looked at again when its time is up.
      if ((answer === "free" || answer === "spared") && !this.#watchAgain) break;
      patience = answer === "unrelated" ? UNRELATED_MS - ANSWER_MS : ANSWER_MS;
    }
    this.#anythingFrom = Infinity;
    resumeDebugger?.();
  }
}
