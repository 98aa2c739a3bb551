import { isMainThread } from "node:worker_threads";
import type { Broadcasts, BroadcastType, JsonObject, StreamName } from "../../../protocol/messages.ts";
import { readDescriptors } from "../../common/descriptors.ts";
import { currentRequest, fallbackRequest, kernel } from "../thread/current.ts";
import { debugging } from "../thread/debugging.ts";

/** What takes output in a cell's place, by the id in `RequestContext.into`. */
export const outputTakers = new Map<string, (type: BroadcastType, content: object) => void>();

/** A look costs ten times what a line does, so a flood of lines gets only this many in each span of time. */
const LOOKS = { most: 20, spanMs: 25 };
const { now } = Date;
/** When this thread last showed something. */
export const lastPrinted = { at: 0 };
let looks = { count: 0, since: 0 };

/** Shows what has been written to descriptors 1 and 2. Nobody can tell by whom, so it goes under the latest cell. */
export function printDescriptors(): void {
  const { descriptors, publisher } = kernel();
  if (!descriptors || !isMainThread) return;
  for (const [name, text] of readDescriptors(descriptors)) publisher.stream(fallbackRequest().parent, name, text);
}

function keepOrder(): void {
  lastPrinted.at = now();
  // An empty pipe throws, and that would derail a step.
  if (debugging.isOn) return;
  if (lastPrinted.at - looks.since > LOOKS.spanMs) looks = { count: 0, since: lastPrinted.at };
  if (looks.count++ < LOOKS.most) printDescriptors();
}

export function print(name: StreamName, text: string, request = currentRequest()): void {
  keepOrder();
  const take = request.into === undefined ? undefined : outputTakers.get(request.into);
  if (take) take("stream", { name, text });
  else if (!request.silent) kernel().publisher.stream(request.parent, name, text);
}

export interface PublishOptions {
  metadata?: JsonObject | undefined;
  buffers?: Uint8Array[] | undefined;
}

export function checkSize(what: string, size: number): void {
  const { maxMessage } = kernel().settings;
  if (size > maxMessage)
    throw new RangeError(`This ${what} has ${size} bytes, over the limit of ${maxMessage} (ASYNC_NODE_MAX_MESSAGE)`);
}

/** Publishes under the current request. A silent one shows nothing, but its comms still work. */
export function publish<T extends BroadcastType>(type: T, content: Broadcasts[T], options: PublishOptions = {}): void {
  const { publisher } = kernel();
  keepOrder();
  const request = currentRequest();
  if (!type.startsWith("comm_")) {
    const take = request.into === undefined ? undefined : outputTakers.get(request.into);
    if (take) return take(type, content);
    if (request.silent) return;
  }
  const { metadata, buffers } = options;
  const json = JSON.stringify(content);
  const size = json.length + (buffers?.reduce((sum, buffer) => sum + buffer.byteLength, 0) ?? 0);
  checkSize(type, size);
  publisher.message(request.parent, type, json, metadata && JSON.stringify(metadata), buffers);
}

/** Shows what a call printed or displayed on a cluster. */
export function showRemoteOutput({ type, content }: { type: string; content: object }): void {
  const { name, text } = content as Broadcasts["stream"];
  if (type === "stream") print(name, text);
  else if (/^((update_)?display_data|clear_output)$/.test(type))
    publish(type as "display_data", content as Broadcasts["display_data"]);
}
