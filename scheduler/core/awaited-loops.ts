import { inspect } from "node:util";
import { isGuarded } from "./compiled-code.ts";
import { isCancellation } from "./errors.ts";

// Makes each step of a `for await` a wait that a cancellation can end.

/** The `AwaitGuard` of the function that has the loop. */
interface Guard {
  enter(value: unknown): unknown;
  enterStep(step: unknown, woken: unknown): unknown;
  leave(value: unknown): unknown;
  tail(value: unknown): unknown;
  adopt(begin: () => void): boolean;
}

type Source = Partial<AsyncIterable<unknown> & Iterable<unknown>> | null | undefined;
type AnyIterator = Iterator<unknown> | AsyncIterator<unknown>;

/** A loop closes its iterator neither when that is done nor when a step has failed. */
function closeQuietly(iterator: AnyIterator): void {
  (async () => iterator.return?.())().catch(() => {});
}

/** `maker` is the function whose call gave `source`, if that is known. */
export function guardSteps(guard: Guard, source: unknown, maker: unknown): unknown {
  const iterable = source as Source;
  const open = iterable?.[Symbol.asyncIterator];
  if (open) return asyncSteps(guard, open.call(source), isGuarded(maker) || isGuarded(open));
  const iterator = iterable?.[Symbol.iterator]?.();
  if (iterator) return syncSteps(guard, iterator);
  // V8 would quote the compiled code.
  const what = source instanceof Promise ? "A promise" : inspect(source, { depth: -1, customInspect: false });
  throw new TypeError(`${what} is not async iterable`);
}

/**
 * A wait that can be ended takes two more promises. The user's own generator needs none: if nobody else has it, a
 * cancellation comes up through its steps.
 */
function asyncSteps(guard: Guard, iterator: AsyncIterator<unknown>, isNewGenerator: boolean): object {
  let isAdopted = false;
  let step: unknown;
  const next = Reflect.get(iterator, "next");
  const advance = (): void => void (step = next.call(iterator));
  const woken = {
    get done(): boolean {
      closeQuietly(iterator);
      return true;
    },
  };
  const steps = {
    [Symbol.asyncIterator]: () => steps,
    next(): unknown {
      if (isNewGenerator) isAdopted = guard.adopt(advance);
      else advance();
      isNewGenerator = false;
      try {
        return isAdopted ? (guard.enter(undefined) ?? step) : guard.enterStep(step, woken);
      } catch (error) {
        closeQuietly(iterator);
        throw error;
      }
    },
    return(): unknown {
      const closing = iterator.return?.() ?? { done: true };
      return isAdopted ? closing : (async () => guard.leave(await guard.enter(closing)))();
    },
  };
  return steps;
}

/** Here only the items are waited for. */
function syncSteps(guard: Guard, iterator: Iterator<unknown>): object {
  const next = Reflect.get(iterator, "next");
  const fail = (error: unknown): never => {
    if (isCancellation(error)) closeQuietly(iterator);
    throw error;
  };
  const steps = {
    [Symbol.iterator]: () => steps,
    next(): unknown {
      const step = next.call(iterator);
      if (Object(step) !== step) return step;
      const { done, value } = step as IteratorResult<unknown, unknown>;
      try {
        const item = guard.enter(undefined) ?? guard.tail(value);
        return { done, value: Object.is(item, value) ? item : (item as Promise<unknown>).catch(fail) };
      } catch (error) {
        return fail(error);
      }
    },
    return: (): unknown => (iterator.return ? iterator.return() : { done: true }),
  };
  return steps;
}
