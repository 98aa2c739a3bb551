import { isKernelCode } from "../../common/kernel-code.ts";
import type { StopAnswer, StopQuestion } from "../../common/thread-messages.ts";
import { MainInspector, type CallFrame, type Paused } from "../link/inspector.ts";

/*
 * Ends the main thread's current stack, through its inspector.
 *
 * Simpler ways fail. `vm`'s `breakOnSigint` covers only the code before the first await. A bare
 * `Runtime.terminateExecution` aborts the process, because it leaves Node's stack of async ids out of step, and it
 * may land in the middle of the kernel's own bookkeeping. So the thread is paused first, stepped out of any code
 * that must not be cut, asked to put its affairs in order, and only then resumed into termination.
 */

/** Node's modules that keep state which everything else relies on. */
const DELICATE =
  /^node:(internal\/(timers|async_hooks|async_local|async_context|priority_queue|linkedlist|fixed_queue|process\/)|timers|async_hooks)/;
/** After this long, kernel code that does not return is cut all the same. */
const PATIENCE_MS = 1000;
/** How often a step that has not ended is broken into, to see where it is. */
const STEP_MS = 50;

export interface HardStop {
  /** Asked at the last moment. Undefined if there is no longer a reason to stop. */
  question(this: void): StopQuestion | undefined;
  /** Resolves if the thread turns out to be free. */
  answered: Promise<void>;
}

export async function hardStop({ question, answered }: HardStop): Promise<StopAnswer | "free"> {
  const inspector = new MainInspector();
  const pauses = new PauseQueue(inspector, answered);
  try {
    await inspector.post("Debugger.enable", { maxScriptsCacheSize: 0 });
    await inspector.post("Debugger.pause");
    const deadline = performance.now() + PATIENCE_MS;
    for (;;) {
      const frames = (await pauses.next())?.callFrames;
      const asked = question();
      if (!frames || !asked) return "free";
      const urls = frames.map((frame) => inspector.urlOf(frame));
      const depth = urls.findIndex((url) => !url.startsWith("node:") && !isKernelCode(url));
      const above = depth < 0 ? urls : urls.slice(0, depth);
      const isSafe = depth >= 0 && !above.some((url) => isKernelCode(url) || DELICATE.test(url));
      if (isSafe || performance.now() > deadline) return await terminate(inspector, frames, asked);
      await inspector.post(depth < 0 ? "Debugger.resume" : "Debugger.stepOut");
      pauses.breakInAfter(depth < 0 ? 2 : STEP_MS);
    }
  } finally {
    pauses.close();
    await inspector.post("Debugger.disable");
    inspector.close();
  }
}

async function terminate(inspector: MainInspector, frames: CallFrame[], question: StopQuestion): Promise<StopAnswer> {
  const answer = await inspector.call<StopAnswer>("prepareToStop", question);
  if (answer !== "stop") return answer;
  // Node notes in a `finally` which immediate is next. Without that it would lose the rest, or run this one for ever.
  const loop = frames.findIndex(
    (frame) => frame.functionName === "processImmediate" && inspector.urlOf(frame).startsWith("node:"),
  );
  if (loop > 0 && frames[loop - 1]?.functionName !== "runNextTicks") {
    const expression = "outstandingQueue.head = immediate._idleNext, 0";
    await inspector.post("Debugger.evaluateOnCallFrame", { callFrameId: frames[loop]?.callFrameId, expression });
  }
  await inspector.post("Debugger.resume", { terminateOnResume: true });
  return answer;
}

/** The pauses of the main thread, one at a time. */
class PauseQueue {
  readonly #inspector: MainInspector;
  readonly #answered: Promise<undefined>;
  #paused!: Promise<Paused>;
  #resolve!: (paused: Paused) => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(inspector: MainInspector, answered: Promise<void>) {
    this.#inspector = inspector;
    this.#answered = answered.then(() => undefined);
    this.#arm();
    inspector.on<Paused>("Debugger.paused", (paused) => this.#resolve(paused));
  }

  /** Undefined if the thread became free first. */
  async next(): Promise<Paused | undefined> {
    const paused = await Promise.race([this.#paused, this.#answered]);
    this.close();
    this.#arm();
    return paused;
  }

  breakInAfter(ms: number): void {
    this.#timer = setInterval(() => void this.#inspector.post("Debugger.pause").catch(() => {}), ms);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #arm(): void {
    this.#paused = new Promise((resolve) => (this.#resolve = resolve));
  }
}
