import { Handoff } from "./handoffs.ts";
import { noteQuiet } from "./quiet-calls.ts";
import { valueAt } from "./quiet-reading.ts";

// For a call such as `queue.add(makeJob(n))` or `fastq(this.work, options.limit)`, once an argument has turned out to be
// a function. The call itself stays as it was written, so only its arguments and its result pass through here.

type Fn = (...args: unknown[]) => unknown;

/** The calls that have not returned. One that throws never gets to `passed`. */
const open = new Set<Handoff>();
let isSweepDue = false;

function sweep(): void {
  isSweepDue = false;
  for (const handoff of open) handoff.close();
  open.clear();
}

/** `path` leads to the callee. `isWhole` says that no argument follows `args`. */
export function passing(
  switchName: string,
  args: unknown[],
  isWhole: boolean,
  ...path: unknown[]
): Handoff | undefined {
  const self = valueAt(path.slice(0, -1));
  const callee = valueAt(path);
  if (typeof callee !== "function") return noteQuiet(switchName);
  const handoff = Handoff.begin(callee as Fn, self, args, 0, "other");
  if (!handoff) return undefined;
  handoff.switchName = switchName;
  if (isWhole) handoff.noteWhole();
  if (!isSweepDue) queueMicrotask(sweep);
  isSweepDue = true;
  open.add(handoff);
  return handoff;
}

function finish(handoff: Handoff, result: unknown): unknown {
  open.delete(handoff);
  try {
    return handoff.finish(result);
  } finally {
    handoff.close();
  }
}

export function passed(result: unknown, handoff: Handoff | undefined): unknown {
  return handoff === undefined ? result : finish(handoff, result);
}
