import {
  currentContext,
  isCausedByCancellation,
  isObject,
  runInContext,
  runtime,
  standInFor,
  stoppedScope,
  type Context,
  type Owned,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { currentReject } from "./timers.ts";

// A queue, limiter or batcher that the user has written serves many cells, but its loop or its timer runs for whichever
// cell happened to start it. Ending that would leave it stuck. So Stop takes the cell's entries out of the line
// instead, and the loop or the timer goes on with the others. `compiler/lines.ts` finds such lines.

interface Ticket {
  context: Context;
  reject: ((reason: unknown) => unknown) | undefined;
  /** Set if a timer was started for it, whose callback may count on finding it. */
  stays: boolean;
  /** Whether a loop has had a round for it since its work was cancelled. */
  hadLastTurn: boolean;
}

/** Which stopped entry must stay: a timer's callback may not expect an empty line, and a loop may be at the first. */
type Keeps = Parameters<typeof runtime.lines.join>[1];

interface Place {
  /** A batcher takes the whole list away and begins another. One that it has taken must stay as it is. */
  current: () => unknown;
  keeps: Keeps;
}

const tickets = new WeakMap<object, Ticket>();
/** A text or a number is known by its place from the end of its list, since entries leave at the front. */
const latestAdded = new WeakMap<unknown[], { entry: unknown; ticket: Ticket | undefined }[]>();
const joined = new WeakMap<Scope, JoinedLines>();
let latest: Ticket | undefined;

function ticketAt(list: unknown[], index: number): Ticket | undefined {
  const entry = list[index];
  if (isObject(entry)) return tickets.get(entry);
  const added = latestAdded.get(list)?.at(index - list.length);
  return added && Object.is(added.entry, entry) ? added.ticket : undefined;
}

function noteAdded(list: unknown[], entry: unknown, ticket: Ticket): void {
  const added = latestAdded.get(list) ?? [];
  if (added.length > 2 * list.length) added.splice(0, added.length - list.length);
  added.push({ entry, ticket });
  latestAdded.set(list, added);
}

function firstTicket(list: unknown): Ticket | undefined {
  return Array.isArray(list) ? ticketAt(list, 0) : undefined;
}

function dropCancelled(list: unknown[], keeps: Keeps): void {
  const staying: { entry: unknown; ticket: Ticket | undefined }[] = [];
  for (const [index, entry] of list.entries()) {
    const ticket = ticketAt(list, index);
    const reason = ticket && stoppedScope(ticket.context)?.reason;
    const isLastOne = staying.length === 0 && index === list.length - 1;
    const isKept = keeps === "first" ? index === 0 : keeps === "one" && isLastOne;
    if (!reason || ticket.stays || isKept) staying.push({ entry, ticket });
    else ticket.reject?.(reason);
  }
  list.length = 0;
  for (const { entry } of staying) list.push(entry);
  if (latestAdded.has(list)) latestAdded.set(list, staying);
}

/** The lines in which one scope may have entries. */
class JoinedLines implements Owned {
  readonly #scope: Scope;
  readonly #places = new Map<unknown[], Place>();
  #sweepAt = 64;

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.own(this);
  }

  add(list: unknown[], place: Place): void {
    if (this.#places.size >= this.#sweepAt) this.#sweep();
    this.#places.set(list, place);
  }

  stop(): void {
    joined.delete(this.#scope);
    this.#scope.release(this);
    this.#sweep();
    for (const [list, { keeps }] of this.#places) dropCancelled(list, keeps);
  }

  abandon(): void {
    this.stop();
  }

  isSpent(): boolean {
    this.#sweep();
    return this.#places.size === 0;
  }

  #sweep(): void {
    for (const [list, place] of this.#places)
      if (list.length === 0 || !isCurrent(list, place)) this.#places.delete(list);
    this.#sweepAt = 64 + this.#places.size * 2;
  }
}

function isCurrent(list: unknown[], place: Place): boolean {
  try {
    return place.current() === list;
  } catch {
    // What held the list is gone.
    return false;
  }
}

function join(current: () => unknown, keeps: Keeps, entry: unknown): unknown {
  const list = current();
  if (!Array.isArray(list)) return entry;
  const context = currentContext();
  latest = { context, reject: currentReject(), stays: false, hadLastTurn: false };
  if (isObject(entry)) tickets.set(entry, latest);
  else noteAdded(list, entry, latest);
  const scope = context.scope?.owner();
  if (!scope || scope.reason) return entry;
  const lines = joined.get(scope) ?? new JoinedLines(scope);
  joined.set(scope, lines);
  lines.add(list, { current, keeps });
  return entry;
}

/** The scope that keeps what a cell leaves going. No Stop reaches it, but `%cancel` does. */
function leftoversAround(scope: Scope | undefined): Scope | undefined {
  if (scope?.parent) return leftoversAround(scope.parent);
  return scope?.holder.endsListeners && !scope.reason ? scope : undefined;
}

/** For a timer or a pause that serves the line, and no one cell. */
function forAll(start: () => unknown): unknown {
  const context = currentContext();
  return runInContext({ ...context, scope: leftoversAround(context.scope) }, start);
}

/** One whose turn in a chain comes after its work was cancelled is skipped. */
function pause(start: () => unknown): unknown {
  return currentContext().hearsAbort ? start() : forAll(start);
}

function timer(setTimer: unknown): unknown {
  return (...args: unknown[]) => {
    if (latest?.reject && latest.reject === currentReject()) latest.stays = true;
    return forAll(() => Reflect.apply(setTimer as () => unknown, undefined, args));
  };
}

/** For whom each debounced call waits, until it is made. */
const debounced = new WeakMap<object, Scope | undefined | "several">();

/** A timer that takes the place of other work's stands for that work too, and so is neither's to clear. */
function replacing(earlier: unknown, setTimer: unknown): unknown {
  const owner = currentContext().scope?.owner();
  const isWaiting = isObject(earlier) && debounced.has(earlier);
  const other = isWaiting ? debounced.get(earlier) : owner;
  const isShared = other !== owner && (other === "several" || !other?.cancelledScope());
  if (isWaiting) debounced.delete(earlier);
  const set = (isShared ? timer(setTimer) : setTimer) as (...args: unknown[]) => unknown;
  return (callback: unknown, ...rest: unknown[]) => {
    if (typeof callback !== "function") return set(callback, ...rest);
    const fire = standInFor(callback, (self, args) => {
      if (isObject(made)) debounced.delete(made);
      return Reflect.apply(callback, self, args);
    });
    const made = set(fire, ...rest);
    if (isObject(made)) debounced.set(made, isShared ? "several" : owner);
    return made;
  };
}

/** `start` is to take the next entry, so it runs for the work whose entry that is. */
function next(list: unknown, start: () => unknown): unknown {
  const ticket = firstTicket(list);
  return ticket ? runInContext(ticket.context, start) : start();
}

/** Begins a round of a loop that drains a line, for the work whose entry is next. False if Stop is to end the loop. */
const turn: typeof runtime.lines.turn = (list, guard) => {
  const ticket = firstTicket(list);
  if (!ticket || ticket.hadLastTurn) return false;
  guard.moveTo(ticket.context);
  ticket.hadLastTurn = stoppedScope() !== undefined;
  return true;
};

/** For a round that Stop has ended before it took its entry out. */
function clear(list: unknown[]): void {
  const ticket = firstTicket(list);
  const reason = ticket && stoppedScope(ticket.context)?.reason;
  if (!reason) return;
  list.shift();
  ticket.reject?.(reason);
}

export function ownLines(): void {
  runtime.replacing = replacing;
  const isStop = (error: unknown): boolean => isCausedByCancellation(error) && stoppedScope() !== undefined;
  runtime.lines = { join, timer, next, turn, clear, pause, isStop };
}
