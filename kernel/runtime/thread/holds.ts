import { cancellable, waitUnlessCancelled } from "../../../scheduler/embedding.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { currentRequest } from "./current.ts";

// A front end takes no answer for a cell that is over, and a batch run keeps none of its output. So a question or a
// test that nobody awaits keeps its cell running, as it would keep Node.

const holds = new WeakMap<RequestContext, Set<Promise<void>>>();

/** Keeps the current cell from ending until the function that this returns is called. */
export function holdCell(): () => void {
  const request = currentRequest();
  const all = holds.get(request) ?? new Set();
  let release = (): void => {};
  const hold = new Promise<void>((resolve) => (release = resolve));
  holds.set(request, all.add(hold));
  return () => {
    all.delete(hold);
    release();
  };
}

/** Undefined if nothing holds the current cell. */
function untilReleased(): Promise<void> | undefined {
  const [first] = holds.get(currentRequest()) ?? [];
  return first && waitUnlessCancelled(first).then(untilReleased);
}

/** How a cell's own code has asked it to end. */
export interface Ending {
  /** Whether its last value is not to be shown. */
  hasOwnResult?: boolean;
  failure?: [error: unknown];
}

export const endings = new WeakMap<RequestContext, Ending>();
export const finished = new WeakSet<RequestContext>();
/** The same object is IJavascript's `$$.config`. */
export const resultRules = { awaitExecution: false };

/** Waits for all that holds the current cell, and gives what is to be shown of its last value. */
export async function finishCell([value]: [unknown, ...unknown[]]): Promise<[unknown]> {
  await untilReleased();
  finished.add(currentRequest());
  const { hasOwnResult, failure } = endings.get(currentRequest()) ?? {};
  if (failure) throw failure[0];
  if (hasOwnResult) return [undefined];
  if (!resultRules.awaitExecution || !(value instanceof Promise)) return [value];
  return cancellable((resolve, reject) => {
    value.then((settled) => resolve([settled]), reject);
    return () => {};
  });
}
