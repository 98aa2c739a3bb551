import { types } from "node:util";
import { drainOn, memberOf } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { isOwnWork, ownOperation } from "./operation.ts";

// A query builder waits in a pool for a connection, with none of the user's code in between. Granted one after a Stop,
// it would run its query. So that wait fails, and the connection goes to the next in line.

export interface Lender {
  /** Gives a promise, or an object that has one. */
  acquire(...args: unknown[]): unknown;
  release(item: unknown): unknown;
}

function failIfAborted(lender: Lender, granted: Promise<unknown>): Promise<unknown> {
  let aborted: Error | undefined;
  const release = ownOperation((error) => (aborted = error));
  return granted.finally(release).then(async (item) => {
    if (!aborted) return item;
    await new Promise<void>(drainOn);
    await lender.release(item);
    throw aborted;
  });
}

export function ownLoans(prototype: Lender): void {
  const acquire = Reflect.get(prototype, "acquire");
  replace([prototype], "acquire", function (this: Lender, ...args: unknown[]) {
    const result = acquire.apply(this, args);
    // A clean-up may need a connection.
    if (!isOwnWork()) return result;
    if (types.isPromise(result)) return failIfAborted(this, result);
    const promise = memberOf(result, "promise");
    // The pool goes on using the object itself.
    return types.isPromise(promise)
      ? Object.create(result as object, { promise: { value: failIfAborted(this, promise) } })
      : result;
  });
}
