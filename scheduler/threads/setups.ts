import { randomUUID } from "node:crypto";
import { POOL_TARGET } from "../core/caller-ids.ts";
import type { AnyFunction } from "../core/call-queue.ts";
import { currentContext, emptyContext, runInContext } from "../core/context.ts";
import { Arrival } from "../travel/arrival.ts";
import { freezeCall } from "../travel/pack.ts";
import type { Parcel } from "../travel/parcel.ts";

// Code that runs on every thread before its next task. Each job carries the whole list, which costs little since the
// code is cargo. So a new thread, and one in another process, needs no other way to learn of it.

export interface Setup {
  /** A later one of this name replaces it. */
  name: string;
  /** How it is known to the user. */
  label: string;
  /** The process that it comes from. */
  owner: string;
  /** Higher for each that is given later. */
  version: number;
  parcel: Parcel;
}

const ownId = randomUUID();
let versions = 0;
/** On the main thread its own, and on any other the latest that it has been sent. */
let setups: Setup[] = [];
const done = new Map<string, Setup>();

export function currentSetups(): Setup[] | undefined {
  return setups.length > 0 ? setups : undefined;
}

/** Throws if the call cannot travel. The function that it gives adds it, in the place of any of the same name. */
export function prepareSetup(name: string, label: string, fn: AnyFunction, args: unknown[]): (isLast: boolean) => void {
  const { parcel } = freezeCall([fn, ...args], { target: POOL_TARGET, transfer: [] })();
  return (isLast) => {
    const setup = { name, label, owner: ownId, version: ++versions, parcel };
    const at = isLast ? -1 : setups.findIndex((each) => each.name === name);
    setups = at < 0 ? [...setups.filter((each) => each.name !== name), setup] : setups.with(at, setup);
  };
}

export function removeSetup(name: string): void {
  setups = setups.filter((each) => each.name !== name);
}

function isDue({ name, owner, version }: Setup): boolean {
  const earlier = done.get(name);
  return earlier?.owner !== owner || earlier.version < version;
}

async function run(setup: Setup, from: string | undefined): Promise<void> {
  const parcel = { ...structuredClone(setup.parcel), ...(from !== undefined && { from }) };
  try {
    const [fn, ...args] = (await Arrival.of(parcel, { keepsState: true })).call as [(...args: unknown[]) => unknown];
    await fn(...args);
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
