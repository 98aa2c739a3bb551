/// <reference lib="esnext.disposable" preserve="true" />
import { MessageChannel, receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import type { Caller } from "./caller.ts";
import { InvalidStateError } from "./errors.ts";
import type { Pending } from "./pending.ts";

/** Calls `started` when it is ready, and winds up once `stopping` resolves. */
export type Service<A extends unknown[], R> = (started: () => void, stopping: Promise<void>, ...args: A) => R;

interface Deferred<T> {
  promise: Promise<T>;
  resolve(this: void, value: T): void;
  reject(this: void, error: unknown): void;
}

function deferred<T = void>(): Deferred<T> {
  const parts: Partial<Deferred<T>> = {};
  parts.promise = new Promise<T>((resolve, reject) => Object.assign(parts, { resolve, reject }));
  // Whoever started or stopped the task hears of a failure, so nobody has to wait for these.
  parts.promise.catch(() => {});
  return parts as Deferred<T>;
}

/** Runs on the task's thread, where it arrives as source. So it may use nothing from around it. */
async function serveThroughPort(port: MessagePort, service: Service<unknown[], unknown>, args: unknown[]) {
  const stopping = new Promise<void>((resolve) => port.once("message", () => resolve()));
  try {
    return await service(() => port.postMessage("started"), stopping, ...args);
  } finally {
    port.close();
  }
}

/** A service with a start and an end. It is asked to stop rather than cancelled, so it runs to its last line. */
export class StartStopTask<R = unknown> {
  readonly #caller: Caller;
  readonly #service: Service<unknown[], unknown>;
  readonly #args: unknown[];
  readonly #started = deferred();
  readonly #stopping = deferred();
  readonly #stopped = deferred<R | undefined>();
  #pending: Pending | undefined;
  #isStopping = false;
  #hasStarted = false;

  /** @internal */
  constructor(caller: Caller, service: Service<never, unknown>, args: unknown[]) {
    this.#caller = caller;
    this.#service = service as Service<unknown[], unknown>;
    this.#args = args;
  }

  /** Resolves when the function has called `started`. Rejects if it ends before that. */
  get started(): Promise<void> {
    return this.#started.promise;
  }

  /** Resolves when it has been asked to stop, or has ended by itself. */
  get stopping(): Promise<void> {
    return this.#stopping.promise;
  }

  /** Gives what the function returned or threw. Undefined if it never ran. */
  get stopped(): Promise<R | undefined> {
    this.#pending?.observe();
    return this.#stopped.promise;
  }

  /** Runs the function, unless that has been done, and resolves when it is ready. */
  async start(): Promise<this> {
    if (this.#isStopping) throw new InvalidStateError("The task has been stopped. Create a new one.");
    this.#pending ??= this.#run();
    await this.started;
    return this;
  }

  /** Asks the function to wind up, and gives `stopped`. */
  stop(): Promise<R | undefined> {
    this.#markStopping();
    if (!this.#pending) {
      this.#started.reject(new InvalidStateError("The task was stopped before it was started"));
      this.#stopped.resolve(undefined);
    }
    return this.stopped;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  readonly #markStarted = (): void => {
    this.#hasStarted = true;
    this.#started.resolve();
  };

  #markStopping(): void {
    this.#isStopping = true;
    this.#stopping.resolve();
  }

  #run(): Pending {
    const pending = this.#caller.isLocal
      ? this.#caller.callSoon(this.#service, this.#markStarted, this.stopping, ...this.#args)
      : this.#runElsewhere();
    this.#caller.tasks.add(this);
    pending.watch(() => this.#end(pending));
    return pending;
  }

  #runElsewhere(): Pending {
    const { port1: here, port2: there } = new MessageChannel();
    const pending = this.#caller.scheduleCall(serveThroughPort, [there, this.#service, this.#args], {
      transfer: [there],
    });
    here.once("message", this.#markStarted);
    void this.stopping.then(() => here.postMessage("stop"));
    pending.watch(() => {
      // The result takes another way, and may have overtaken the message.
      if (receiveMessageOnPort(here)) this.#markStarted();
      here.close();
    });
    return pending;
  }

  #end(pending: Pending): void {
    const isHeard = !this.#hasStarted || this.#isStopping;
    this.#caller.tasks.delete(this);
    this.#markStopping();
    const outcome = pending.outcome();
    // A failure in mid-service is reported like any other that nobody looks at.
    if (isHeard) pending.observe();
    if (outcome.ok) this.#stopped.resolve(outcome.value as R);
    else this.#stopped.reject(outcome.value);
    this.#started.reject(
      outcome.ok ? new InvalidStateError("The task ended without calling started()") : outcome.value,
    );
  }
}
