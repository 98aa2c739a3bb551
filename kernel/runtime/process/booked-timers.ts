import { isObject, sourceOf, units } from "../../../scheduler/embedding.ts";

// A limiter such as p-throttle books a time for each call, and sets a timer for it. The times that cancelled work has
// booked go to the limiter's next calls. See the scheduler's `paced-turns.ts`.
//
// A timer that fires early would be a fault anywhere else. So the cancelled ones must be a series of ever longer waits,
// the new one must be due where that series goes on, and their callbacks must be the same code in the same closure.

type Callback = (...args: unknown[]) => unknown;

interface Wait {
  began: number;
  due: number;
  callback: Callback;
}

/** By how much the clocks of a library and of Node's timers may differ. */
const SLACK_MS = 5;
const SHORTEST_SERIES = 5;

/** Those of the cancellation that is under way, by the source of their callbacks. */
const cancelled = new Map<string, Wait[]>();
const allSeries = new Set<Series>();
/** For a timer that has taken a vacant time. */
const heirs = new WeakMap<object, Series>();

/** Undefined for an interval or an immediate. */
function waitOf(timer: object, callback: Callback): Wait | undefined {
  const { _idleStart, _idleTimeout, _repeat } = timer as Record<string, number | null | undefined>;
  const isTimeout = typeof _idleStart === "number" && typeof _idleTimeout === "number" && !_repeat;
  return isTimeout ? { began: _idleStart, due: _idleStart + _idleTimeout, callback } : undefined;
}

/** The objects that a callback closes over, but for those of its module. */
function objectsAround(callback: Callback): object[] {
  const scopes = units.load().scopesOf(callback);
  return scopes.flatMap(({ object, isOutermost }) => (isOutermost ? [] : Object.values(object).filter(isObject)));
}

/** The bookings of one limiter. */
class Series {
  readonly #ends: [Callback, Callback];
  readonly #longestStep: number;
  /** Soonest first. */
  readonly #vacant: number[];
  #lastDue: number;
  /** What its callbacks all close over. */
  #shared: object[] | undefined;

  constructor(waits: Wait[]) {
    const dues = waits.map(({ due }) => due).sort((a, b) => a - b);
    this.#ends = [waits[0]!.callback, waits.at(-1)!.callback];
    this.#longestStep = dues.slice(1).reduce((longest, due, index) => Math.max(longest, due - dues[index]!), 0);
    this.#vacant = dues;
    this.#lastDue = dues.at(-1)!;
  }

  isOverAt(time: number): boolean {
    return this.#lastDue < time;
  }

  goesOnWith({ due, callback }: Wait): boolean {
    const step = due - this.#lastDue;
    const isInStep = step >= -SLACK_MS && step <= this.#longestStep + SLACK_MS;
    if (!isInStep || sourceOf(callback) !== sourceOf(this.#ends[0])) return false;
    this.#shared ??= this.#ends.map(objectsAround).reduce((first, last) => first.filter((each) => last.includes(each)));
    const objects = objectsAround(callback);
    return this.#shared.length > 0 && this.#shared.every((each) => objects.includes(each));
  }

  /** Gives the soonest vacant time for the one that the limiter has just booked. */
  exchange({ began, due }: Wait): number {
    this.#lastDue = Math.max(this.#lastDue, due);
    this.#vacant.push(due);
    const soonest = this.#vacant.findIndex((time) => time > began);
    return this.#vacant.splice(0, soonest + 1).at(-1)!;
  }

  takeBack(due: number): void {
    const earlier = this.#vacant.findLastIndex((time) => time <= due);
    this.#vacant.splice(earlier + 1, 0, due);
  }
}

/** Leaves out those that are due before one that was set earlier. They are another limiter's. */
function inOrder(waits: Wait[]): Wait[] {
  const kept: Wait[] = [];
  for (const wait of waits) if (wait.due >= (kept.at(-1)?.due ?? 0) - SLACK_MS) kept.push(wait);
  return kept;
}

/** Equal timeouts that began one after another are also due one after another, but do not grow. */
function growsLonger(waits: Wait[]): boolean {
  const [first, last] = [waits[0]!, waits.at(-1)!];
  return last.due - first.due > 2 * (last.began - first.began + SLACK_MS);
}

function findSeries(): void {
  for (const waits of [...cancelled.values()].map(inOrder))
    if (waits.length >= SHORTEST_SERIES && growsLonger(waits)) allSeries.add(new Series(waits));
  cancelled.clear();
}

/** For a library's timer whose work is being cancelled. */
export function vacateTime(timer: object, callback: Callback): void {
  const wait = waitOf(timer, callback);
  if (!wait) return;
  const series = heirs.get(timer);
  if (series) return series.takeBack(wait.due);
  if (cancelled.size === 0) queueMicrotask(findSeries);
  const source = sourceOf(callback);
  const alike = cancelled.get(source) ?? [];
  alike.push(wait);
  cancelled.set(source, alike);
}

/** For a timer that live work has just set. If it can have a vacant time, `setAgain` sets the one that replaces it. */
export function atVacantTime<Timer extends object>(
  timer: Timer,
  callback: Callback,
  setAgain: (ms: number) => Timer,
): Timer {
  const wait = allSeries.size > 0 ? waitOf(timer, callback) : undefined;
  if (!wait) return timer;
  for (const series of allSeries) if (series.isOverAt(wait.began)) allSeries.delete(series);
  const series = [...allSeries].find((each) => each.goesOnWith(wait));
  if (!series) return timer;
  const heir = setAgain(series.exchange(wait) - wait.began);
  heirs.set(heir, series);
  return heir;
}
