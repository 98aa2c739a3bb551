import { after, atMost, CLEAN_UP_MS } from "../../../scheduler/basics.ts";
import { log } from "../../common/log.ts";
import type { StopAnswer, StopQuestion, StopReason } from "../../common/thread-messages.ts";
import { callOnMain, inTurn } from "../link/inspector.ts";
import type { MainThread } from "../link/main-thread.ts";
import { hardStop } from "./hard-stop.ts";

/** A main thread that has not answered by then is busy, and is nudged so that its code throws. */
const ANSWER_MS = 5;
/** How long nudged code has to react before it is stopped by force. It may be in a long call of a library. */
const FORCE_MS = 400;
/** The same when there is no time to lose: the heap is filling, the kernel is ending, or the debugger has paused it. */
const HURRIED_FORCE_MS = 100;
const NUDGE_MS = 30;
/** Code that belongs to no cancelled cell gets this long: it may be a short piece of work left by a finished one. */
const UNRELATED_MS = 400;
/** How long a queue may block while it refuses cancelled jobs. A library that tries again for ever looks the same. */
const DRAIN_MS = 30_000;
/** When the cell is told that the Stop has to wait. */
const NOTICE_MS = 600;

const BLOCKING: StopReason = { name: "Interrupted", message: "Code that was blocking the kernel was stopped" };
const IN_NATIVE_CODE =
  "Stopping: the cell is inside a native call, which nothing can interrupt. It ends as soon as that call returns. " +
  "Wait for that to keep your variables, or restart the kernel.\n";

function logFailure(error: Error): void {
  log(`Could not stop the main thread: ${error.stack}`);
}

/** Cancels requests: by a message, then by making busy code throw, and by force if that does not help. */
export class Stopper {
  /** Set by the debugger, which must let go of the main thread for a stop. Gives the function that hands it back. */
  suspendDebugger: (() => () => void) | undefined;
  readonly #main: MainThread;
  readonly #cancelled = new Set<number>();
  readonly #abandoned = new Set<number>();
  /** From this time on, whatever blocks the main thread is stopped. */
  #anythingFrom = Infinity;
  #anythingReason = BLOCKING;
  #isHurried = false;
  #drainsUntil = 0;
  /** How to print under each cell that is running, and has not been told that a Stop is waiting. */
  readonly #cells = new Map<number, ((text: string) => void) | undefined>();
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

  get runningCells(): number[] {
    return [...this.#cells.keys()];
  }

  /** Returns the function to call when the cell is over. */
  noteRunning(id: number, print: (text: string) => void): () => void {
    this.#cells.set(id, print);
    return () => void this.#cells.delete(id);
  }

  /** Cancels these requests, or if there are none, stops whatever is running. Resolves when the thread is free. */
  stopAtOnce(ids: number[], reason: StopReason): Promise<void> {
    this.#isHurried = true;
    this.cancel(ids, reason);
    if (ids.length === 0) {
      this.#anythingFrom = 0;
      this.#anythingReason = reason;
      this.#latest = this.#main.latestId;
    }
    return this.#watch();
  }

  /** Cancels these requests and nothing else. One that is already cleaning up is left to it. */
  cancel(ids: number[], reason: StopReason): void {
    const fresh = ids.filter((id) => !this.#cancelled.has(id));
    if (fresh.length === 0) return;
    for (const id of fresh) this.#cancelled.add(id);
    this.#drainsUntil = performance.now() + DRAIN_MS;
    this.#main.post({ kind: "cancel", ids: fresh, reason });
    after(CLEAN_UP_MS, () => {
      this.#abandon(fresh);
      this.#stopLatecomer(fresh).catch(logFailure);
    });
    void this.#watch();
  }

  /** The user's Stop. It also ends a clean-up, and background code that blocks the main thread. */
  interrupt(ids: number[], reason: StopReason): Promise<void> {
    this.#anythingFrom = Math.min(this.#anythingFrom, performance.now() + UNRELATED_MS);
    this.#latest = this.#main.latestId;
    this.#drainsUntil = 0;
    this.#abandon(ids.filter((id) => this.#cancelled.has(id)));
    this.cancel(ids, reason);
    return this.#watch();
  }

  /** Frees the main thread without patience, for the kernel's end. */
  clear(): Promise<void> {
    this.#anythingFrom = 0;
    this.#isHurried = true;
    this.#latest = this.#main.latestId;
    this.#abandon([...this.#cancelled]);
    return this.#watch();
  }

  #abandon(ids: number[]): void {
    const left = ids.filter((id) => this.#main.isRunning(id));
    for (const id of this.#cancelled) {
      if (this.#main.isRunning(id)) continue;
      this.#cancelled.delete(id);
      this.#abandoned.delete(id);
    }
    if (left.length === 0) return;
    for (const id of left) this.#abandoned.add(id);
    this.#main.post({ kind: "abandon", ids: left });
    void this.#watch();
  }

  /** A callback of cancelled work may begin just after that has ended, when nobody is watching, and never return. */
  async #stopLatecomer(ids: number[]): Promise<void> {
    let isFree = false;
    await atMost(
      NUDGE_MS,
      this.#main.ping().then(() => void (isFree = true)),
    );
    if (isFree || !(await callOnMain<boolean>("isLatecomerRunning")) || this.#anythingFrom < Infinity) return;
    this.#anythingFrom = 0;
    this.#latest = Math.max(...ids);
    await this.#watch();
  }

  #question(): StopQuestion | undefined {
    const cancelled = [...this.#cancelled].filter((id) => this.#main.isRunning(id));
    if (cancelled.length === 0 && this.#anythingFrom === Infinity) return undefined;
    return {
      cancelled,
      abandoned: [...this.#abandoned],
      anything: performance.now() >= this.#anythingFrom ? this.#anythingReason : undefined,
      latest: this.#latest,
      letsDrain: !this.#isHurried && performance.now() < this.#drainsUntil,
    };
  }

  #watch(): Promise<void> {
    this.#watchAgain = true;
    return (this.#watching ??= this.#watchUntilFree()
      .catch(logFailure)
      .finally(() => (this.#watching = undefined)));
  }

  async #watchUntilFree(): Promise<void> {
    const resumeDebugger = this.suspendDebugger?.();
    this.#isHurried ||= resumeDebugger !== undefined;
    await this.#main.ready;
    for (;;) {
      this.#watchAgain = false;
      const answer = await this.#tryToFree();
      // A clean-up is looked at again when its time is up.
      if ((answer === "free" || answer === "spared") && !this.#watchAgain) break;
    }
    this.#anythingFrom = Infinity;
    this.#anythingReason = BLOCKING;
    this.#isHurried = false;
    resumeDebugger?.();
  }

  async #tryToFree(): Promise<StopAnswer | "free"> {
    let isFree = false;
    const answered = this.#main.ping().then(() => void (isFree = true));
    const ping = this.#main.latestId;
    const question = (): StopQuestion | undefined => (isFree ? undefined : this.#question());
    await atMost(ANSWER_MS, answered);

    // The nudge is repeated, since what it is for changes: code of another cell may give way, or a time may run out.
    let nudged: string | undefined;
    let forceAt = 0;
    for (let asked = question(); asked; asked = question()) {
      const isNews = JSON.stringify(asked) !== nudged;
      if (!isNews && performance.now() >= forceAt) return inTurn(() => hardStop({ question, answered }));
      const isDraining = await this.#whileSaying(callOnMain<boolean>("nudgeFor", asked, ping));
      const patience = (nudged === undefined || isDraining) && !this.#isHurried ? FORCE_MS : HURRIED_FORCE_MS;
      if (isNews || isDraining) forceAt = Math.max(forceAt, performance.now() + patience);
      nudged = JSON.stringify(asked);
      // Also after a late answer: native code has just returned then, and the next tick may be moments away.
      await atMost(NUDGE_MS, answered);
    }
    return "free";
  }

  /** Tells the cancelled cells if the inspector does not get through. */
  async #whileSaying<T>(call: Promise<T>): Promise<T> {
    const callOff = after(NOTICE_MS, () => {
      for (const id of this.#cancelled) {
        this.#cells.get(id)?.(IN_NATIVE_CODE);
        if (this.#cells.has(id)) this.#cells.set(id, undefined);
      }
    });
    return call.finally(callOff);
  }
}
