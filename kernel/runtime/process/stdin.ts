import type { EventEmitter } from "node:events";
import { Readable } from "node:stream";
import { setImmediate, setTimeout } from "../../../scheduler/basics.ts";
import { currentContext, detached, isCalledFrom, runInContext, type Context } from "../../../scheduler/embedding.ts";
import { showStrayError } from "../errors/stray.ts";
import { ask, valueOf, type Answer } from "../output/input.ts";
import { lastPrinted, print } from "../output/publish.ts";
import { linesOfTranscript, transcript } from "../output/terminal.ts";
import { currentRequest } from "../thread/current.ts";
import { holdCell } from "../thread/holds.ts";
import { enterAnswer } from "./menus.ts";
import { ownOperation } from "./operation.ts";

// `process.stdin`, which gets its lines from the front end. A stream cannot tell when a line is wanted, since readline
// reads from the moment it is made. So each reader says so.

export interface Demand {
  prompt: string;
  /** It is asked after each line, and at each `review`. Once false, the demand is forgotten. */
  isOpen(): boolean;
  /** Is called if its work is stopped. */
  stop?(): void;
  /** Set if it listens for single keys. */
  wantsKeys?: boolean;
}

/**
 * A spinner listens for keys too, and so does a prompt that is winding up. A question is one that has stopped drawing
 * for a moment.
 */
const KEYS = { quietMs: 200, mostMs: 10_000 };

/** A package hides a password by not echoing it, which cannot be seen before it is typed. */
const ASKS_FOR_SECRET = /\b(password|passphrase|secret|api key|access token)\b/i;

const READING_EVENTS = new Set<unknown>(["data", "keypress", "readable"]);

const demands = new Map<Demand, { context: Context; release: () => void }>();
let asked: { demand: Demand; withdraw: () => void } | undefined;
let isReviewDue = false;
/** Working a menu takes a while, during which nothing more is asked. */
let isPassingOn = false;
/** What each listener for keys was last given. One that asks again still has that text. */
const typed = new WeakMap<object, string>();
let pausedBy: unknown;
/** Since when a listener for keys has gone unasked. */
let keysWaitSince: number | undefined;

export const stdin = Object.assign(new Readable({ read() {} }), { fd: 0, ref: () => stdin, unref: () => stdin });

function forget(demand: Demand): void {
  demands.get(demand)?.release();
  demands.delete(demand);
}

/** A notebook goes on after the end of its input, and after a reader has destroyed the stream. */
function makeAnew(): void {
  stdin.removeAllListeners();
  // By one of these, readline would think that it still decodes the stream's keys.
  for (const mark of Object.getOwnPropertySymbols(stdin)) Reflect.deleteProperty(stdin, mark);
  Reflect.apply(Readable, stdin, []);
  watchListeners();
}

function endInput(): void {
  stdin.push(null);
  stdin.resume();
  // After the readers have seen the end.
  const ended = [...demands.keys()];
  detached(() => setImmediate(() => ended.forEach(forget)));
}

/** For who listens for keys, and so expects a terminal's Enter. */
async function type(line: string): Promise<void> {
  const listeners = stdin.listeners("keypress");
  // A question may end at one key, such as "y". What follows would answer the next.
  const press = (keys: string): void => {
    if (listeners.every((each) => stdin.listeners("keypress").includes(each))) stdin.push(keys);
  };
  const refused = typed.get(listeners.at(-1)!) ?? "";
  typed.set(listeners.at(-1)!, line);
  if (await enterAnswer(line, refused, { press, lines: linesOfTranscript })) {
    transcript.text = "";
    press("\r");
  } else {
    print("stderr", `\nThe menu has no choice "${line}". Type one as it is shown.\n`);
  }
}

async function passOn(line: string | null): Promise<void> {
  if (line !== null && stdin.listenerCount("keypress") > 0) return type(line);
  transcript.text = "";
  if (line === null) endInput();
  else stdin.push(`${line}\n`);
}

function receive(answer: Answer): void {
  const { context } = demands.get(asked!.demand)!;
  asked = undefined;
  isPassingOn = true;
  void runInContext(context, async () => {
    try {
      await passOn(valueOf(answer));
    } catch (error) {
      showStrayError(error, "Uncaught exception");
    }
    isPassingOn = false;
    review();
  });
}

function isStillDrawing(): boolean {
  const now = Date.now();
  keysWaitSince ??= now;
  return now - Math.max(keysWaitSince, lastPrinted.at) < KEYS.quietMs && now - keysWaitSince < KEYS.mostMs;
}

function askNext(): void {
  isReviewDue = false;
  for (const demand of demands.keys()) if (!demand.isOpen()) forget(demand);
  if (isPassingOn) return;
  if (asked && demands.has(asked.demand)) return;
  asked?.withdraw();
  asked = undefined;
  // The latest, so that a question goes before a listener that takes every line.
  const [demand, { context } = {}] = [...demands].at(-1) ?? [];
  const isTooSoon = demand?.wantsKeys && isStillDrawing();
  if (isTooSoon) return void detached(() => setTimeout(review, KEYS.quietMs / 4));
  keysWaitSince = undefined;
  if (!demand || !context) return;
  runInContext(context, () => {
    const password = ASKS_FOR_SECRET.test(demand.prompt || (linesOfTranscript().at(-1) ?? ""));
    if (currentRequest().stdin) asked = { demand, withdraw: ask(demand.prompt, { password }, receive) };
    else endInput();
  });
}

/** Looks at the demands a turn later, when whoever got a line has had the time to stop reading. */
export function review(): void {
  if (!isReviewDue) detached(() => setImmediate(askNext));
  isReviewDue = true;
}

export function addDemand(demand: Demand): void {
  const letGo = holdCell();
  const disown = ownOperation(() => {
    forget(demand);
    demand.stop?.();
    review();
  });
  const release = (): void => {
    letGo();
    disown();
  };
  demands.set(demand, { context: currentContext(), release });
  review();
}

function watchListeners(): void {
  (stdin as EventEmitter).on("newListener", (event: string, listener: () => void) => {
    if (!READING_EVENTS.has(event) || isCalledFrom("node:internal/readline/")) return;
    // In Node a listener does not undo a pause, but this one knows nothing of an earlier cell's.
    if (event === "data" && stdin.isPaused() && pausedBy !== currentRequest()) stdin.resume();
    const isFlowing = (): boolean => event === "readable" || !stdin.isPaused();
    addDemand({
      prompt: "",
      isOpen: () => isFlowing() && stdin.listenerCount(event, listener) > 0,
      stop: () => stdin.off(event, listener),
      wantsKeys: event === "keypress",
    });
  });
  // A `for await` that ends destroys it with an error, and with nobody listening it would not get to close.
  stdin.on("error", () => {});
  stdin.on("pause", () => (pausedBy = currentRequest()));
  stdin.on("pause", review).on("removeListener", review).on("close", review).on("close", makeAnew);
}

transcript.isKept = true;
watchListeners();
