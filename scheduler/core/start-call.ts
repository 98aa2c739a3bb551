import type { AnyFunction } from "./call-queue.ts";
import { currentContext, type Context } from "./context.ts";
import type { Pending } from "./pending.ts";
import { enqueue, QueuedCall } from "./run-queue.ts";
import { after } from "./timers.ts";

/** An object rather than closures: with many calls waiting, the garbage collector is most of their cost. */
class ScheduledCall extends QueuedCall {
  readonly #pending: Pending;
  readonly #fn: AnyFunction;
  readonly #args: unknown[] | undefined;
  readonly #context: Context;

  constructor(pending: Pending, fn: AnyFunction, args: unknown[], context: Context) {
    super();
    this.#pending = pending;
    this.#fn = fn;
    this.#args = args.length > 0 ? args : undefined;
    this.#context = context;
  }

  run(): void {
    this.#pending.run(this.#fn, this.#context, this.#args);
  }
}

function startLater(ms: number, pending: Pending, fn: AnyFunction, args: unknown[], context: Context): void {
  pending.watch(after(ms, () => pending.run(fn, context, args)));
}

/** Runs `fn` on this thread as the body of `pending`, in the current context. */
export function startCall(pending: Pending, fn: AnyFunction, args: unknown[], delay: number): void {
  if (delay > 0) startLater(delay, pending, fn, args, currentContext());
  else enqueue(new ScheduledCall(pending, fn, args, currentContext()));
}
