import type { OutputMessage } from "./backend.ts";
import type { SourceUnit, WrittenFunction } from "./compiled-code.ts";
import type { Origin } from "./origin.ts";

export interface ProgressBar {
  advance(count: number): void;
  /** Only the first call counts. */
  end(ending: "done" | "stopped"): void;
}

export interface ImportingCall {
  imports: { origin: Origin; value: unknown }[];
  functions: (() => unknown)[];
  /** Those of its functions. */
  sources: string[];
  /** The values in the user's files that are neither copied nor read into a key. */
  sealed: ReadonlySet<unknown>;
  /** The objects that the other end gets copies of. */
  copies: () => unknown[];
  use: "thread" | "init" | "cache";
  /** Whether it goes to a thread that unrelated tasks use after it. */
  isForPool: boolean;
}

/** What a program that embeds the scheduler, such as the kernel, may change. One per thread. */
export interface Host {
  /** Whether user code runs with an `AwaitGuard`, so that a scope knows all that waits in it. */
  guardsAwaits: boolean;
  /** What a function in `script` gets if it loads a module. The value is unset for a package. */
  findLoaded?(specifier: string, script: string, isRequired: boolean): ImportingCall["imports"][number] | undefined;
  /** A module whose `callerStarted(data)` runs on each new thread, before any task. */
  threadSetup?: { module: string; data: unknown };
  /** The folder that a cache lies in by default, if not the working directory. */
  folder?: string;
  /** Shows what a call printed or displayed in another process. */
  showOutput?: (message: OutputMessage) => void;
  showProgress?: (label: string, total: number | undefined) => ProgressBar;
  /** Shows an error that no code is waiting for. */
  report?: (error: unknown, what: string) => void;
  /** Makes the stack of an error from another thread read like one made here. */
  cleanStack?: (stack: string) => string;
  /**
   * How the global `name` gets to the caller `target`: imported there, sent by value, already there, or as a global.
   */
  globalOrigin?: (name: string, target: string) => Origin | "value" | "resident" | "global" | undefined;
  /** Finds the function of `unit` that was compiled to `source`. Undefined for one that the compiler made up. */
  findWritten?: (unit: SourceUnit, source: string) => WrittenFunction | undefined;
  /**
   * Is shown each call that goes to another thread or into a cache key, with the values that it only names. Gives what
   * it has warned that the call may depend on.
   */
  reviewImports?: (call: ImportingCall) => string[];
  /**
   * The code that runs on every thread and has made or set up `origin`, and the globals that it goes on reading. With
   * no origin, that which has patched JavaScript's own classes.
   */
  setupsBehind?: (origin?: Origin) => { fingerprints: string[]; globals: string[] };
  /** The fingerprints of such code that may have changed one of these objects of the user's files. */
  setupsThatChange?: (objects: ReadonlySet<unknown>) => string[];
  /** Fingerprints of the data that such code has made, given those of the code. */
  dataOfSetups?: (fingerprints: ReadonlySet<string>) => string[];
  /** The paths of the user's files that have changed a setting of this package as they loaded. */
  filesThatSetUp?: (origin: Origin) => string[];
  /** Gives a global that such code has made here the sender's value instead. False for any other name. */
  replaceGlobal?: (name: string, value: unknown) => boolean;
  /** Runs before a travelling function imports `specifier`, and may give the module itself. */
  prepareImport?: (specifier: string) => unknown;
  /** Is waited for before that. */
  installFor?: (specifier: string, importer: string) => Promise<void> | undefined;
  /** The path that a specifier stands for, if that is not in the importer's node_modules. */
  locatePackage?: (specifier: string, importer: string) => string | undefined;
}

export const host: Host = { guardsAwaits: false };

/** The globals that every thread has: those that were there when the scheduler was loaded. */
export const standardGlobals: ReadonlySet<string> = new Set(Object.getOwnPropertyNames(globalThis));

/** As it was before any code of the user's could change it. */
export const startingEnvironment = { ...process.env };
export const startingZone = startingEnvironment.TZ;

export function report(error: unknown, what: string): void {
  if (host.report) host.report(error, what);
  else console.error(`${what}:`, error);
}

/** Runs a callback whose failure must not disturb the code that calls it. */
export function reportingErrors(what: string, callback: () => unknown): void {
  try {
    const result = callback();
    if (result instanceof Promise) result.catch((error: unknown) => report(error, what));
  } catch (error) {
    report(error, what);
  }
}
