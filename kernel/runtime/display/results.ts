import { part } from "../../../scheduler/basics.ts";
import { registerOwn } from "../../../scheduler/embedding.ts";
import { Pending } from "../../../scheduler/index.ts";
import { errorContent } from "../errors/traceback.ts";
import { describe } from "../output/describe.ts";
import { publish } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { formatValue } from "./format.ts";
import { DisplayHandle } from "./handle.ts";
import { Html } from "./html.ts";
import { types } from "node:util";

// What a cell needs when its result is an object. It is loaded on first use.

/** @internal */
export { converters } from "./converters.ts";
export { withPicture } from "./with-picture.ts";
export { DisplayHandle, formatValue, Html };

registerOwn(
  { DisplayHandle, Html },
  part(() => import("./results.ts")),
);

/** For what shows itself as it is made: the request in which it did. */
export const justShown = new WeakMap<object, string>();

function stateOf(pending: Pending): string {
  return pending.failed
    ? `Pending { <failed> }\n${errorContent(pending.exception()).traceback.join("\n")}`
    : describe(pending);
}

/** Deals with the results that are not shown once and for all. Returns false for any other. */
export function showIfLive(value: object, count: number): boolean {
  if (types.isProxy(value)) return false;
  if (value instanceof DisplayHandle || justShown.get(value) === currentRequest().parent) return true;
  if (!(value instanceof Pending)) return false;
  const handle = new DisplayHandle("raw");
  const data = { "text/plain": stateOf(value) };
  publish("execute_result", { data, metadata: {}, execution_count: count, transient: { display_id: handle.id } });
  if (value.done) return true;
  value.observe();
  value.addDoneCallback(async () => {
    const rich = value.cancelled || value.failed ? undefined : await formatValue(value.result());
    handle.update({ ...rich?.data, "text/plain": stateOf(value) });
  });
  return true;
}
