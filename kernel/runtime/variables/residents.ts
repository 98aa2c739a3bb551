import type { Host } from "../../../scheduler/embedding.ts";
import { Caller } from "../../../scheduler/index.ts";
import { withoutGeneratedNames } from "../../compiler/names.ts";
import { isInDeadZone } from "./dead-zone.ts";
import { originEverywhere } from "./made-everywhere.ts";
import { isOffered } from "./shadows.ts";
import { isProvided, variable, type Variable } from "./variables.ts";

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

export const globalOrigin: NonNullable<Host["globalOrigin"]> = (key, target) => {
  const name = withoutGeneratedNames(key);
  if (livesOn(Caller.getExisting(target), name)) return "resident";
  const everywhere = originEverywhere(name);
  if (everywhere) return everywhere;
  const declared = variable(name);
  if (declared) return declared.origin ?? "value";
  return isProvided(name) || isOffered(name) || isInDeadZone(name) ? "resident" : undefined;
};
