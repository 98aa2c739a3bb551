import { currentContext } from "./context.ts";

const OUTSIDE_REQUESTS = {};
const given = new WeakMap<object, Set<string>>();

export function warn(text: string): void {
  console.warn(`Warning: ${text}`);
}

/**
 * Once for each `place` in a script. In a notebook, once in each run of a cell, since the next run replaces its output.
 */
export function warnOnce(text: string, place = ""): void {
  const request = currentContext().scope?.request() ?? OUTSIDE_REQUESTS;
  const places = given.get(request) ?? new Set<string>();
  given.set(request, places);
  if (places.has(place + text)) return;
  places.add(place + text);
  warn(text);
}
