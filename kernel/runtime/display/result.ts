import type { DisplayContent } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { waitUnlessCancelled } from "../../../scheduler/embedding.ts";
import { checkpoint } from "../../../scheduler/index.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { describe } from "../output/describe.ts";
import { checkSize } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";

const rich = part(() => import("./results.ts"));

/** For each request, the last of its displays that is still waiting for an async hook. */
export const slowDisplays = new WeakMap<RequestContext, Promise<void>>();

/** By the header of each request, the last of its pictures that is being drawn. They come in order. */
export const slowPictures = new Map<string, Promise<void>>();

/** Undefined if the current cell is waiting for no picture. */
export function untilPictured(): Promise<void> | undefined {
  const last = slowPictures.get(currentRequest().parent);
  return last && waitUnlessCancelled(last);
}

/** A value in all the forms it has. */
export function format(value: unknown): DisplayContent | Promise<DisplayContent> {
  const isObject = (typeof value === "object" && value !== null) || typeof value === "function";
  return isObject ? rich.load().formatValue(value) : { data: { "text/plain": describe(value) }, metadata: {} };
}

/** What to show for the last value of a cell, once all else that the cell displays is out. */
export async function formatResult(value: unknown, count: number): Promise<DisplayContent | undefined> {
  const slow = slowDisplays.get(currentRequest());
  if (slow) await slow;
  await untilPictured();
  checkpoint();
  const mimer: unknown = Object.getOwnPropertyDescriptor(globalThis, "$$mimer$$")?.value;
  if (value !== undefined && typeof mimer === "function")
    return rich.load().converters.raw(Reflect.apply(mimer, undefined, [value]));
  if (value === undefined || (typeof value === "object" && value !== null && rich.load().showIfLive(value, count)))
    return undefined;
  const formatted = await format(value);
  const content = typeof value === "object" ? await rich.load().withPicture(formatted) : formatted;
  checkpoint();
  if (typeof value === "object") checkSize("result", JSON.stringify(content).length);
  return content;
}
