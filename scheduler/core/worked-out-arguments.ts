import { Handoff } from "./handoffs.ts";
import { remakeItemQueue } from "./item-queues.ts";
import { memberOf } from "./quiet-reading.ts";

// For a call such as `queue.add(makeJob(n))` or `fastq(this.work, options.limit)`, whose arguments are worked out. They
// are seldom functions, and the call may be a hot one. So it stays as it is, and only its arguments and its result pass
// through here. `place` tells which call they belong to.

type Fn = (...args: unknown[]) => unknown;

interface OpenCall {
  place: number;
  callee: Fn;
  self: unknown;
  /** As they were written, and as far as they have been seen. */
  args: unknown[];
  handoff: Handoff;
  outer: OpenCall | undefined;
}

/**
 * The innermost of the calls that have been given a function, and have not returned. It is a field and not an array,
 * since V8 drops the test of a field from hot code until that field first changes.
 */
const open: { call: OpenCall | undefined } = { call: undefined };

function closeAll(): void {
  for (let call = open.call; call; call = call.outer) call.handoff.close();
  open.call = undefined;
}

/** The last of `args` is a function. Gives what the callee gets for it. */
function begin(args: unknown[], place: number, root: unknown, keys: string): unknown {
  let self: unknown;
  let callee = root;
  for (const key of keys === "" ? [] : keys.split(".")) {
    self = callee;
    callee = memberOf(self, key);
  }
  const handoff = typeof callee === "function" ? Handoff.begin(callee as Fn, self, args, 0, false) : undefined;
  if (!handoff) return args.at(-1);
  // A call that throws never gets to `passed`.
  if (!open.call) queueMicrotask(closeAll);
  open.call = { place, callee: callee as Fn, self, args, handoff, outer: open.call };
  return handoff.args.at(-1);
}

function end({ callee, self, args, handoff, outer }: OpenCall, result: unknown, count: number): unknown {
  open.call = outer;
  handoff.end(result);
  handoff.close();
  const mustRemake = args.length === count && handoff.madeItemQueue(result);
  return mustRemake ? remakeItemQueue(callee, self, args) : result;
}

/** The callee is reached from `root` by `keys`. */
export function passFirst(value: unknown, place: number, root: unknown, keys: string): unknown {
  return typeof value === "function" ? begin([value], place, root, keys) : value;
}

/** For what may be a method of `first`, as in `fastq(this, this.work, 2)`. */
export function passSecond(value: unknown, place: number, root: unknown, keys: string, first: unknown): unknown {
  const isFirstFunction = typeof value === "function" && typeof first !== "function";
  return isFirstFunction ? begin([first, value], place, root, keys) : passNext(value, place);
}

export function passNext(value: unknown, place: number): unknown {
  if (open.call?.place === place) open.call.args.push(value);
  return value;
}

/** `count` is the number of the call's arguments. */
export function passed(result: unknown, place: number, count: number): unknown {
  return open.call?.place === place ? end(open.call, result, count) : result;
}
