import { INLINE_TARGET, POOL_TARGET } from "../core/caller-ids.ts";
import { RUNTIME } from "../core/compiled-code.ts";
import { host, standardGlobals } from "../core/host.ts";
import type { Packer } from "./packer.ts";
import type { Parcel } from "./parcel.ts";

// The values that functions read as members of `globalThis`. They are put on the other thread's, unless that thread has
// set a value of that name itself: a named thread keeps its state there, and so does a pool's `init`.

/** What calls have put here. */
const placed = new Map<string, unknown>();
/** What neither end had when a call came. If the pool's thread has it later, that is only some task's doing. */
const unset = new Set<string>();

function isUsers(name: string, target: string): boolean {
  return !standardGlobals.has(name) && !name.startsWith(RUNTIME) && host.globalOrigin?.(name, target) !== "resident";
}

/** Packs those that the functions so far need. False if there were no new ones. */
export function packGlobals(packer: Packer): boolean {
  const { needs, parcel, options } = packer;
  const { target } = options;
  const { setupsBehind } = host;
  for (const origin of setupsBehind ? [undefined, ...needs.imports.map((each) => each.origin)] : [])
    for (const name of setupsBehind!(origin).globals) needs.addGlobal(name, false);
  if (needs.usesAnyGlobal) {
    // The variables of a notebook are there too, but are far too much to send on the off chance.
    const wasSet = (name: string): boolean => !name.startsWith("_") && !host.globalOrigin?.(name, target);
    for (const name of Object.keys(globalThis).filter(wasSet).sort()) needs.addGlobal(name, false);
  }
  const keepsState = !options.isEditable && target !== POOL_TARGET && target !== INLINE_TARGET;
  let hasNew = false;
  for (const [name, isAssigned] of needs.globals) {
    const isDone = Object.hasOwn(parcel.root.globals ?? {}, name) || Object.hasOwn(parcel.missingGlobals ?? {}, name);
    if (isDone || !isUsers(name, target) || (isAssigned && keepsState)) continue;
    hasNew = true;
    const isSet = Object.hasOwn(globalThis, name);
    const step = { variable: `globalThis.${name}` };
    const pack = (): void => packer.place((parcel.root.globals ??= {}), name, Reflect.get(globalThis, name), step);
    if (!isSet || !packer.attempt(pack)) (parcel.missingGlobals ??= {})[name] = isSet ? "stuck" : "unset";
  }
  return hasNew;
}

/** Gives a warning for each that the call needs, and that is not here. */
export function placeGlobals({ root, missingGlobals = {} }: Parcel, keepsState: boolean): string[] {
  const isThreadsOwn = (name: string): boolean => {
    if (!placed.has(name)) return Object.hasOwn(globalThis, name);
    return keepsState && !Object.is(placed.get(name), Reflect.get(globalThis, name));
  };
  for (const [name, value] of Object.entries(root.globals ?? {})) {
    if (host.replaceGlobal?.(name, value) || (isThreadsOwn(name) && !unset.delete(name))) continue;
    placed.set(name, value);
    Reflect.set(globalThis, name, value);
  }
  const lacking = Object.entries(missingGlobals).filter(([name]) => !isThreadsOwn(name));
  for (const [name] of lacking) if (placed.delete(name)) Reflect.deleteProperty(globalThis, name);
  for (const [name, why] of keepsState ? [] : lacking) if (why === "unset") unset.add(name);
  return lacking
    .filter(([, why]) => why === "stuck")
    .map(
      ([name]) =>
        `globalThis.${name} cannot be copied, so the task ran without it. Set it up in an "// everywhere" cell, or in the pool's init.`,
    );
}
