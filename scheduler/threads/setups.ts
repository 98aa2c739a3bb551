import { randomUUID } from "node:crypto";
import { POOL_TARGET } from "../core/caller-ids.ts";
import type { AnyFunction } from "../core/call-queue.ts";
import { currentContext, emptyContext, runInContext } from "../core/context.ts";
import { Arrival } from "../travel/arrival.ts";
import { freezeCall } from "../travel/pack.ts";
import type { Origin, Parcel } from "../travel/parcel.ts";
import { afterImports } from "../travel/unpack.ts";

// Code that runs on every thread before its next task. Each job carries the whole list, which costs little since the
// code is cargo. So a new thread, and one in another process, needs no other way to learn of it.

export interface Setup {
  /** The same for all runs of one piece of code. */
  name: string;
  /** How it is known to the user. */
  label: string;
  /** The modules to load first, in this order. */
  imports: Origin[];
  /** The process that it comes from. */
  owner: string;
  /** Higher for each that is given later. */
  version: number;
  parcel: Parcel;
  /** Plain data that was known only once it had run here. It comes before the call's other arguments. */
  findings: unknown;
}

const ownId = randomUUID();
let versions = 0;
/** On the main thread its own, and on any other the latest that it has been sent. */
let setups: Setup[] = [];
const done = new Map<string, Setup>();

export function currentSetups(): Setup[] | undefined {
  return setups.length > 0 ? setups : undefined;
}

/** For each name, the names that it may build on: those that it uses, and all that were there before it. */
const bases = new Map<string, Set<string>>();

/**
 * They run in the order in which they ran here, since the later of two settings wins. A run that has been replaced is
 * kept as long as the latest of another stands before its replacement, and may build on it.
 */
function withoutReplaced(all: Setup[]): Setup[] {
  const isLatest = (setup: Setup): boolean => all.findLast(({ name }) => name === setup.name) === setup;
  return all.filter((setup, index) => {
    const next = all.findIndex((other, at) => at > index && other.name === setup.name);
    const buildsOnIt = (other: Setup): boolean => isLatest(other) && bases.get(other.name)!.has(setup.name);
    return next < 0 || all.slice(index + 1, next).some(buildsOnIt);
  });
}

/** Throws if the call cannot travel. The function that it gives adds it, and takes the names of those that it uses. */
export function prepareSetup(
  about: Pick<Setup, "name" | "label" | "imports">,
  fn: AnyFunction,
  args: unknown[],
): (uses: string[], findings: unknown) => void {
  const { parcel } = freezeCall([fn, ...args], { target: POOL_TARGET, transfer: [] })();
  return (uses, findings) => {
    bases.set(about.name, new Set([...(bases.get(about.name) ?? bases.keys()), ...uses]));
    setups = withoutReplaced([...setups, { ...about, owner: ownId, version: ++versions, parcel, findings }]);
  };
}

export function removeSetup(name: string): void {
  bases.delete(name);
  setups = withoutReplaced(setups.filter((each) => each.name !== name));
}

function isDue({ name, owner, version }: Setup): boolean {
  const earlier = done.get(name);
  return earlier?.owner !== owner || earlier.version < version;
}

async function run(setup: Setup, from: string | undefined): Promise<void> {
  const parcel = { ...structuredClone(setup.parcel), ...(from !== undefined && { from }) };
  try {
    for (const origin of setup.imports) await afterImports([{ ...origin }], from, () => {});
    const [fn, ...args] = (await Arrival.of(parcel, { keepsState: true })).call as [(...args: unknown[]) => unknown];
    await fn(setup.findings, ...args);
  } catch (cause) {
    throw new Error(`${setup.label} runs everywhere, but failed on another thread: ${String(cause)}`, { cause });
  }
  done.set(setup.name, setup);
}

/** Runs those that this thread has not run. Undefined if there are none. */
export function catchUpWith(sent: Setup[] | undefined, from?: string): Promise<void> | undefined {
  if (!sent) return undefined;
  const due = sent.filter(isDue);
  if (due.length === 0) return undefined;
  // They outlive the job that brought them.
  return runInContext({ ...emptyContext, poolDepth: currentContext().poolDepth }, async () => {
    for (const setup of due) {
      // A task that it starts must not have to run it first.
      setups = sent.slice(0, sent.indexOf(setup));
      await run(setup, from);
    }
    setups = sent;
  });
}
