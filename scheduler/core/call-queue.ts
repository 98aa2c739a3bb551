import { AsyncResource } from "node:async_hooks";
import { currentContext, detached, runInContext } from "./context.ts";
import { report } from "./host.ts";
import { Pending } from "./pending.ts";

export type AnyFunction = (...args: never[]) => unknown;

interface QueuedCall {
  fn: AnyFunction;
  args: unknown[];
  pending: Pending;
}

/** The calls of one function, run one at a time. It refers to the function only through its waiting calls. */
export class CallQueue {
  /** Stands for the queue: cancelling it closes the queue. */
  readonly pending: Pending<never> = detached(() => new Pending<never>({ metadata: { name: "queue" } }));
  readonly #firstContext = new AsyncResource("CallQueue");
  readonly #start: (call: QueuedCall) => void;
  readonly #calls = new Set<QueuedCall>();
  #running = false;

  constructor(start: (call: QueuedCall) => void) {
    this.#start = start;
    this.pending.watch(() => {
      for (const call of this.#calls) call.pending.cancel("The queue was closed");
    });
  }

  add(call: QueuedCall): void {
    this.#calls.add(call);
    if (!this.#running) this.#next();
  }

  #next(): void {
    for (const call of this.#calls) {
      if (call.pending.done) {
        this.#calls.delete(call);
        continue;
      }
      this.#running = true;
      call.pending.watch(() => {
        this.#calls.delete(call);
        this.#running = false;
        // Not from here, or a long run of calls that fail at once would overflow the stack.
        if (this.#calls.size > 0) queueMicrotask(() => this.#running || this.#next());
      });
      this.#firstContext.runInAsyncScope(() => {
        logFailure(call.pending, "Error in a queued call");
        runInContext({ ...currentContext(), trackers: [] }, () => this.#start(call));
      });
      return;
    }
  }
}

/** For calls that give their caller no Pending to look at. */
export function logFailure(pending: Pending, what: string): void {
  pending.addDoneCallback(() => pending.failed && report(pending.exception(), what));
}
