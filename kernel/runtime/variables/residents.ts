import { warnOnce, type Host, type ImportingCall, type Origin } from "../../../scheduler/embedding.ts";
import { Caller } from "../../../scheduler/index.ts";
import { withoutGeneratedNames } from "../../compiler/names.ts";
import { isProvided, valueOf, variable, type Variable } from "./variables.ts";

/** The names that cells have declared on each named caller, with what the name meant on this thread at the time. */
const residents = new WeakMap<Caller, Map<string, Variable | undefined>>();

export function settleOn(caller: Caller, names: Iterable<string>): void {
  const known = residents.get(caller) ?? new Map<string, Variable | undefined>();
  for (const name of names) known.set(name, variable(name));
  residents.set(caller, known);
}

/** Whether the latest declaration of a name was on that caller. */
export function livesOn(caller: Caller | undefined, name: string): boolean {
  const known = caller && residents.get(caller);
  return known?.has(name) === true && known.get(name)?.script === variable(name)?.script;
}

interface MadeEverywhere {
  cell: string;
  /** What the name meant when that cell had run. */
  value: unknown;
  origin: Origin;
  /** Whether the cell made the value, which is then known by this name wherever it turns up. */
  isNew: boolean;
  hasChanged: (() => boolean) | undefined;
}

/** The names that each thread has declared for itself, in a cell that runs everywhere. */
export const madeEverywhere = new Map<string, MadeEverywhere>();
let beingDeclared: { has(name: string): boolean } | undefined;

/** Packs a cell that declares these names where it goes. */
export function whileDeclaring<T>(names: { has(name: string): boolean }, pack: () => T): T {
  beingDeclared = names;
  try {
    return pack();
  } finally {
    beingDeclared = undefined;
  }
}

export function warnOfChangedResidents({ imports }: ImportingCall): void {
  for (const [name, { origin, hasChanged }] of madeEverywhere) {
    if (!imports.some((each) => each.origin === origin) || !hasChanged?.()) continue;
    warnOnce(
      `"${name}" has changed since its "// everywhere" cell made it, and neither other threads nor the cache see that. Change it in that cell.`,
    );
  }
}

export const globalOrigin: NonNullable<Host["globalOrigin"]> = (key, target) => {
  const name = withoutGeneratedNames(key);
  if (beingDeclared?.has(name) || livesOn(Caller.getExisting(target), name)) return "resident";
  const made = madeEverywhere.get(name);
  // Once it has been assigned to, it is an ordinary variable.
  if (made && Object.is(made.value, valueOf(name))) return made.origin;
  const declared = variable(name);
  if (declared) return declared.origin ?? "value";
  return isProvided(name) ? "resident" : undefined;
};
