import { RUNTIME } from "../../../scheduler/basics.ts";
import { scriptThatCalled, standardGlobals } from "../../../scheduler/embedding.ts";
import { SHADOW_SUFFIX } from "../../compiler/names.ts";

// A notebook may declare `process` or `Map`, but Node, the kernel and every library must still get the real ones.
// Such a variable lives under another key, and cells are compiled to use that.

/** Libraries look for these to tell where they run, so `const window = 30` must stay out of their sight too. */
const TELLTALES = new Set([
  "window",
  "document",
  "self",
  "navigator",
  "location",
  "define",
  "module",
  "exports",
  "Deno",
  "Bun",
]);

const global = globalThis;
const { get: read, set: write } = Reflect;
const shadowed = new Set<string>();
/** What cells find under some of these names until they declare their own. */
const offers = new Map<string, () => unknown>();
/** For each such name, the scripts with functions that were compiled to use the global itself. */
const earlierUsers = new Map<string, Set<string>>();
const diverted = new Set<string>();
const MOST_EARLIER_USERS = 1000;

export function isReserved(name: string): boolean {
  return standardGlobals.has(name) || TELLTALES.has(name) || name.startsWith(RUNTIME);
}

export function isShadowed(name: string): boolean {
  return shadowed.has(name);
}

/** Gives cells a value by a telltale name, of which no other code and no `typeof` learns. */
export function offer(name: string, get: () => unknown): void {
  offers.set(name, get);
  const set = (value: unknown): void => void Object.defineProperty(global, keyOf(name), { value, writable: true });
  Object.defineProperty(global, keyOf(name), { get, set, configurable: true });
}

export function isOffered(name: string): boolean {
  return offers.has(name) && !shadowed.has(name) && !(name in global);
}

/** A cell that assigns to an offered name has made it a variable. */
export function takeOffer(name: string): void {
  if (isOffered(name)) shadowed.add(name);
}

export function keyOf(name: string): string {
  return isReserved(name) ? name + SHADOW_SUFFIX : name;
}

export function noteUse(name: string, scriptUrl: string): void {
  if (!isReserved(name) || shadowed.has(name) || isOffered(name)) return;
  const users = earlierUsers.get(name) ?? new Set();
  if (users.add(scriptUrl).size > MOST_EARLIER_USERS) users.delete(users.values().next().value!);
  earlierUsers.set(name, users);
}

/** From now on cells mean their own variable by this name. Until it is given a value, it has the global's. */
export function shadow(name: string): void {
  if (!isReserved(name) || shadowed.has(name)) return;
  shadowed.add(name);
  const value: unknown = read(global, name);
  Object.defineProperty(global, keyOf(name), { value, writable: true, configurable: true, enumerable: false });
  const users = earlierUsers.get(name);
  if (users && !diverted.has(name)) divert(name, users);
}

export function unshadow(name: string): void {
  if (!shadowed.delete(name)) return;
  const offered = offers.get(name);
  if (offered) return offer(name, offered);
  const value: unknown = read(global, name);
  Object.defineProperty(global, keyOf(name), { value, writable: true, configurable: true });
}

/** Older closures see a new variable too. Only the stack can tell them from other code, so this is the slow way. */
function divert(name: string, users: Set<string>): void {
  if (Object.getOwnPropertyDescriptor(global, name)?.configurable === false) return;
  diverted.add(name);
  let value: unknown = read(global, name);
  const isForNotebook = (accessor: object): boolean => shadowed.has(name) && users.has(scriptThatCalled(accessor));
  const get = (): unknown => (isForNotebook(get) ? read(global, keyOf(name)) : value);
  const set = (next: unknown): void => {
    if (isForNotebook(set)) write(global, keyOf(name), next);
    else value = next;
  };
  Object.defineProperty(global, name, { get, set, configurable: true });
}
