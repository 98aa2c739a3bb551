// What the scheduler and a host's compiler agree on.

/** The global through which compiled code reaches its host. It is on every thread, and never travels. */
export const RUNTIME = "__ank";
/** The global function that stands at the top of each function and loop of the user's code. See `tick.ts`. */
export const TICK = `${RUNTIME}_tick`;

// Taken before a host replaces it with one that hides what the compiler wrote.
// oxlint-disable-next-line unbound-method -- it is called on each function
const { toString } = Function.prototype;

/** The code of a function as it runs. */
export function sourceOf(fn: object): string {
  return toString.call(fn);
}

/** Whether a host compiled the function, which it does for cells and the user's own files. */
export function isUsersCode(fn: object): boolean {
  return sourceOf(fn).includes(TICK);
}

/** Stands in the source of each async function whose awaits are all guarded. */
export const GUARDED_MARK = `${RUNTIME}.guard(`;

/**
 * Follows the site in that mark, for a generator. One that is `delegating` has a `yield*`, whose wait is not guarded.
 */
export type GeneratorKind = "generator" | "delegating";

/** A call is `awaited` if the code around takes its result for a promise, and `queueing` if it only looks so. */
export type CallUse = "awaited" | "queueing" | "other";

function isGuardedSource(source: string): boolean {
  return /^async[\s(*]/.test(source) && source.includes(GUARDED_MARK);
}

const guardedFunctions = new WeakMap<object, boolean>();

export function isGuarded(callee: unknown): boolean {
  if (typeof callee !== "function") return false;
  let guarded = guardedFunctions.get(callee);
  if (guarded === undefined) {
    guarded = isGuardedSource(sourceOf(callee));
    guardedFunctions.set(callee, guarded);
  }
  return guarded;
}

/** Stands in each class and arrow function that lets `insides.ts` look into it. */
export const INSIDES = `${RUNTIME}.insides`;

/** The function that an own file declares beside its variables: `(name, value)` assigns to one, if anything does. */
export const SETTER_NAME = `${RUNTIME}_set`;

/** The number by which its tick and its guards know a function: its place in its cell or file. */
export function siteOf(fn: object): number | undefined {
  const source = sourceOf(fn);
  const at = source.indexOf(`${TICK}(~`);
  return at < 0 ? undefined : Number.parseInt(source.slice(at + `${TICK}(~`.length));
}

/**
 * The name of a function that every compiled cell and file declares, and that gives its `SourceUnit`. Each closure made
 * there has it in scope. So the way back to what was written lasts as long as the closure, and needs no registry.
 */
export const UNIT_NAME = `${RUNTIME}_unit`;

/** A cell or a file, with all that decided how it was compiled. Plain data, since it travels with its functions. */
export interface SourceUnit {
  /** Valid TypeScript or JavaScript: a cell's magics are blanked, and an object that ends it is in brackets. */
  text: string;
  /** A cell, a TypeScript file that was imported or required, or a file of JavaScript. */
  kind: "cell" | "module" | "commonjs" | "javascript";
  jsx: boolean;
  /** The `compilerOptions` of its tsconfig.json. */
  config: object;
  /** Set for the TypeScript of a package, which is not made stoppable. */
  isPackage?: boolean;
  /** Where a cell's `import.meta` starts from, and the types of decorated members. */
  folder?: string;
  /** The rest is for cells. Whether its declarations were shared with the notebook. */
  isShared?: boolean;
  /** The notebook's variables that are named like a global: for each name in compiled code, the one as written. */
  renamed?: Record<string, string>;
  /** Those of them that the notebook had not declared, such as `module`. */
  offered?: string[];
  /** What earlier cells had put in the enums and namespaces that it adds to. */
  continued?: object;
}

/** A function as the user wrote it. */
export interface WrittenFunction {
  /** Where it begins in the text of its unit. */
  start: number;
  /** The same for all ways to spell it, and different for any two meanings. */
  fingerprint: string;
  /** Every name that stands in it. */
  names: ReadonlySet<string>;
}

/** The name under which a file reports its `module.exports`. */
export const EXPORTS_NAME = `${RUNTIME}_exports`;
