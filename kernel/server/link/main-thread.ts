import type { MessagePort } from "node:worker_threads";
import type { ErrorReply } from "../../../protocol/messages.ts";
import { ring, type Alarm } from "../../../scheduler/basics.ts";
import type { FromMain, RequestContext, ToMain, Work } from "../../common/thread-messages.ts";

/** The socket thread's view of the main one. */
export class MainThread {
  /** Hears of a SIGINT that came before the thread that watches for them had started. */
  onSigint: (() => void) | undefined;
  /** Resolves when it has all that the inspector calls. It loads while this thread already answers. */
  readonly ready: Promise<void>;
  readonly #port: MessagePort;
  readonly #alarm: Alarm;
  readonly #requests = new Map<number, (outcome: unknown) => void>();
  readonly #pings = new Map<number, () => void>();
  #count = 0;
  #onIdle: (() => void) | undefined;

  constructor(port: MessagePort, alarm: Alarm) {
    this.#port = port;
    this.#alarm = alarm;
    let markReady: () => void;
    this.ready = new Promise((resolve) => (markReady = resolve));
    port.on("message", (message: FromMain) => {
      if (message.kind === "ready") return markReady();
      if (message.kind === "sigint") return this.onSigint?.();
      if (message.kind === "finished") return this.finished(message.id, message.outcome);
      const { count } = message;
      // One that was fetched just before a hard stop may never be answered itself.
      for (const [earlier, resolve] of this.#pings) if (earlier <= count && this.#pings.delete(earlier)) resolve();
    });
  }

  get latestId(): number {
    return this.#count;
  }

  post(message: ToMain): void {
    this.#port.postMessage(message);
    ring(this.#alarm);
  }

  /** The outcome comes after all that the request printed. */
  start<Outcome>(work: Work, context?: RequestContext): { id: number; outcome: Promise<Outcome> } {
    const id = ++this.#count;
    const outcome = new Promise<Outcome>((resolve) => this.#requests.set(id, resolve as (outcome: unknown) => void));
    this.post({ kind: "request", id, context, work });
    return { id, outcome };
  }

  finished(id: number, outcome: unknown): void {
    this.#requests.get(id)?.(outcome);
    this.#requests.delete(id);
    if (this.#requests.size === 0) this.#onIdle?.();
  }

  /** Ends the requests that the main thread has not answered. */
  giveUp(outcome: ErrorReply): void {
    for (const id of this.#requests.keys()) this.finished(id, outcome);
  }

  /** Resolves when no request is running. Only the latest call is answered. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.#requests.size === 0 ? resolve() : (this.#onIdle = resolve)));
  }

  isRunning(id: number): boolean {
    return this.#requests.has(id);
  }

  /** Resolves when the main thread's event loop has turned. */
  ping(): Promise<void> {
    const count = ++this.#count;
    this.post({ kind: "ping", count });
    return new Promise((resolve) => this.#pings.set(count, resolve));
  }
}
