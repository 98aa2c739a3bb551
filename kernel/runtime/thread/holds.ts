import { cancellable } from "../../../scheduler/embedding.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { currentRequest } from "./current.ts";

// A front end takes no answer for a cell that is over, and a batch run keeps none of its output. So a question or a test
// that nobody awaits keeps its cell running, as it would keep Node.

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
export function untilReleased(): Promise<void> | undefined {
  const [first] = holds.get(currentRequest()) ?? [];
  if (!first) return undefined;
  const released = cancellable<void>((resolve) => {
    void first.then(resolve);
    return () => {};
  });
  return released.then(untilReleased);
}
