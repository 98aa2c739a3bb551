import { startingZone } from "../core/host.ts";

// Threads share `process.env`, but V8 reads TZ again only on the thread that assigns to it.

let zone = startingZone;

/** Call it before a task. */
export function followTimeZone(): void {
  const { TZ } = process.env;
  if (TZ === zone) return;
  zone = TZ;
  if (TZ === undefined) delete process.env.TZ;
  else process.env.TZ = TZ;
}
