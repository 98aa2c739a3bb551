import { Worker } from "node:worker_threads";
import { after, part } from "../../../scheduler/basics.ts";
import type { AssistAnswer, AssistApi, AssistCall } from "../../common/assist-messages.ts";
import { log } from "../../common/log.ts";

const assistThreadStart = part(() => import("../../assist/assist-thread.ts"));

/** A type that takes longer than this to work out never will be. */
const PATIENCE_MS = 60_000;

/** The socket thread's handle on the assist thread, which is started when needed, and again if it dies. */
export class AssistClient {
  /** Whether the thread has answered a question, and so has TypeScript loaded. */
  isWarm = false;
  readonly #folder: string;
  readonly #cells: () => Iterable<string>;
  readonly #waiting = new Map<number, (result: unknown) => void>();
  #worker: Worker | undefined;
  #count = 0;

  /** `cells` gives the code that a new thread must be told of. */
  constructor(folder: string, cells: () => Iterable<string>) {
    this.#folder = folder;
    this.#cells = cells;
  }

  /** Passes something on if the thread is running. */
  tell<Method extends "remember" | "forget">(method: Method, ...args: Parameters<AssistApi[Method]>): void {
    this.#worker?.postMessage({ id: 0, method, args } satisfies AssistCall);
  }

  /** Resolves to undefined if the thread fails. */
  ask<Method extends "warm" | "complete" | "help" | "check">(
    method: Method,
    ...args: Parameters<AssistApi[Method]>
  ): Promise<ReturnType<AssistApi[Method]> | undefined> {
    const worker = this.#worker ?? this.#start();
    const id = ++this.#count;
    worker.postMessage({ id, method, args } satisfies AssistCall);
    const callOff = after(PATIENCE_MS, () => void worker.terminate());
    return new Promise((resolve) =>
      this.#waiting.set(id, (result) => (callOff(), resolve(result as ReturnType<AssistApi[Method]>))),
    );
  }

  close(): void {
    void this.#worker?.terminate();
  }

  #start(): Worker {
    const options = { workerData: { folder: this.#folder }, execArgv: [], resourceLimits: { stackSizeMb: 16 } };
    const worker = (this.#worker = new Worker(assistThreadStart.path, options));
    worker.on("message", ({ id, result, error }: AssistAnswer) => {
      if (error) log(`The language service failed: ${error}`);
      this.isWarm ||= id > 0;
      this.#waiting.get(id)?.(result);
      this.#waiting.delete(id);
    });
    worker.on("error", (error) => log(`The assist thread failed: ${error.stack}`));
    worker.on("exit", () => {
      this.#worker = undefined;
      this.isWarm = false;
      for (const resolve of this.#waiting.values()) resolve(undefined);
      this.#waiting.clear();
    });
    for (const code of this.#cells()) this.tell("remember", code);
    return worker;
  }
}
