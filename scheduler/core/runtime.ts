import { isRinging } from "./alarm.ts";
import { AwaitGuard } from "./await-guard.ts";
import { booked, reviewBookings } from "./bookings.ts";
import { answering } from "./callbacks.ts";
import { ownResult } from "./cancellable-results.ts";
import { stoppedScope } from "./cancellation.ts";
import { link, turn } from "./chains.ts";
import { RUNTIME, type GeneratorKind, type SourceUnit } from "./compiled-code.ts";
import { handOver, handOverTo, isListOfJobs } from "./handoffs.ts";
import { insides } from "./insides.ts";
import { finalizers, look } from "./interruption.ts";
import { watchIntlMethods } from "./intl-methods.ts";
import { granted, grantee, refusedWork } from "./late-grants.ts";
import { looseLock } from "./loose-locks.ts";
import { memo, memoAt } from "./memos.ts";
import { noteQuiet } from "./quiet-calls.ts";
import { asNextRound, nextRound } from "./rounds.ts";
import { breakIn, installTick } from "./tick.ts";
import { passed, passing } from "./worked-out-arguments.ts";

/**
 * What compiled code calls, and other threads through the inspector. A host adds to it, and may replace what follows
 * `nudge`.
 */
export const runtime = {
  guard: (site: number, kind?: GeneratorKind, isHook?: boolean) => AwaitGuard.begin(site, kind, isHook),
  finalizers,
  insides,
  handOver,
  handOverTo,
  isListOfJobs,
  noteQuiet,
  passing,
  passed,
  answering,
  grantee,
  granted,
  refusedWork,
  link,
  turn,
  nextRound,
  asNextRound,
  looseLock,
  memo,
  memoAt,
  ownResult,
  booked,
  reviewBookings,
  /** Makes busy code look for a cancellation, if there may be one. */
  nudge(): void {
    if (isRinging() || stoppedScope()) breakIn();
  },
  executor: (executor: unknown): unknown => executor,
  timerFor: (_callback: unknown, setTimer: unknown): unknown => setTimer,
  resetting: (_reset: () => void, setTimer: unknown): unknown => setTimer,
  countsOn: (_timer: () => unknown): void => {},
  replacing: (_earlier: unknown, setTimer: unknown): unknown => setTimer,
  lines: {
    join: (_list: () => unknown, _keeps: "none" | "one" | "first", entry: unknown): unknown => entry,
    timer: (setTimer: unknown): unknown => setTimer,
    next: (_list: unknown, start: () => unknown): unknown => start(),
    turn: (_list: unknown, _guard: AwaitGuard): boolean => false,
    clear: (_list: unknown[]): void => {},
    pause: (start: () => unknown): unknown => start(),
    isStop: (_error: unknown): boolean => false,
  },
  loaded: (_unit: () => SourceUnit, _values: Record<string, unknown>): void => {},
  listener: (listener: unknown, _root?: unknown, _keys?: string): unknown => listener,
  operator: (fn: unknown, _isSubscribed: boolean, _isQueue: boolean): unknown => fn,
  sentJob: (job: object): object => job,
  caught: (error: unknown): unknown => error,
  decorating: (apply: never): unknown => apply,
  jsx: (type: unknown, props: never, ...children: unknown[]): unknown => ({
    type,
    props: { ...(props as object), children },
  }),
  /** For a package that draws into a DOM. */
  document: (): unknown => undefined,
  /** The type of `<>...</>`. */
  fragment: "",
  tidyMeta: (_meta: ImportMeta): void => {},
  commonJs: (_meta: ImportMeta): object => globalThis,
  importMeta: (dirname: string): object => ({ dirname }),
  import: undefined as ((specifier: string, options?: ImportCallOptions) => Promise<unknown>) | undefined,
};

/** Readies this thread for compiled code. That may also come to a process with no host, through a backend. */
export function installRuntime(): void {
  if (RUNTIME in globalThis) return;
  Object.defineProperty(globalThis, RUNTIME, { value: runtime });
  installTick(look);
  watchIntlMethods();
}
