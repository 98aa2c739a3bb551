import { splitAtPackage } from "../../../scheduler/basics.ts";
import {
  beginPacedTurn,
  currentContext,
  isPackageScript,
  raiseAlert,
  runInContext,
  type Echo,
  type Scope,
} from "../../../scheduler/embedding.ts";

// A library's timer is left alone when the work that caused it is cancelled: clearing it would leave a limiter, a pool
// or a debounced function stuck. It fires as an echo of that work, in which the user's callbacks throw and I/O is
// refused. But a library may have put other work on the same timer. Where there are signs of that, the callbacks are
// let through.

type Callback = (...args: unknown[]) => unknown;

/** A timer, and all that the library sets in its wake. */
interface Chain {
  /** Whether its next call of the user's code is let through. */
  hasPass: boolean;
}

/** A package that goes on setting timers for cancelled work. */
interface Library {
  at: number;
  /** The latest cell that has used its timers too. While that runs, it may be waiting for one of the echoes. */
  user: Scope | undefined;
}

const echoing = new Map<string, Library>();
/** A package that has set no such timer for this long is done with them. */
const QUIET_MS = 60_000;

function packageOf(script: string): string {
  return splitAtPackage(script)?.folder ?? script;
}

export function hasEchoes(): boolean {
  for (const [name, { at }] of echoing) if (performance.now() - at > QUIET_MS) echoing.delete(name);
  return echoing.size > 0;
}

/** Notes that `script` has set a timer for `scope`, which is not cancelled. */
export function noteLiveTimer(script: string, scope: Scope): void {
  const library = echoing.get(packageOf(script));
  const request = scope.request();
  // The scope around a cell's has no parent, and never ends by itself.
  if (library && request?.parent) library.user = request;
}

function noteEcho(script: string): Library {
  const name = packageOf(script);
  const library = echoing.get(name) ?? { at: 0, user: undefined };
  library.at = performance.now();
  echoing.set(name, library);
  return library;
}

function isInUse({ user }: Library): boolean {
  return user !== undefined && !user.ended && !user.reason;
}

class Firing implements Echo {
  hasRefused = false;
  isSpared: boolean;
  readonly chain: Chain;

  constructor(chain: Chain, isSpared: boolean) {
    this.chain = chain;
    this.isSpared = isSpared;
  }

  refuses(): boolean {
    this.isSpared = this.chain.hasPass;
    this.chain.hasPass = false;
    this.hasRefused = !this.isSpared;
    return this.hasRefused;
  }
}

export interface EchoOrigin {
  /** The one that set the timer, if that is known. */
  script?: string;
  /** A later cell may call a debounced function before the timer that was running at the Stop has fired. */
  hasPass: boolean;
}

/** Gives the callback that a library's timer has from now on. */
export function asEcho(
  callback: Callback,
  timer: { hasRef(): boolean },
  repeats: boolean,
  { script, ...origin }: EchoOrigin,
): Callback {
  const hasPass = origin.hasPass && !repeats;
  const library = script && isPackageScript(script) && !repeats ? noteEcho(script) : undefined;
  return function (this: unknown, ...args) {
    const context = currentContext();
    const fire = (): unknown => callback.apply(this, args);
    beginPacedTurn();
    // By custom that is a library's housekeeping, which serves all.
    if (!timer.hasRef()) return runInContext({ ...context, isShared: true }, fire);
    const chain = context.echo instanceof Firing ? context.echo.chain : { hasPass };
    raiseAlert();
    return runInContext({ ...context, echo: new Firing(chain, library !== undefined && isInUse(library)) }, fire);
  };
}
