import { isUsersCode } from "../core/compiled-code.ts";
import { host } from "../core/host.ts";
import { isObject } from "./origins.ts";
import { sourceOf, type Callable } from "./parcel.ts";
import type { Change } from "./snapshot.ts";
import { childrenOf, classesOf, type VariablesOf } from "./state.ts";

/** Where the search for a change begins. */
export interface Suspect {
  /** Unset for a function whose variables are to be looked at, and for what does not count itself. */
  name: string | undefined;
  value: unknown;
  /** Whether it may grow without that counting. */
  mayGrow?: boolean;
  /** Whether it is inside an instance of a package's class. */
  isInPackage?: boolean;
  /** Whether the name is that of a variable in a cell or an own file. */
  isUsersName?: boolean;
}

export interface Surroundings {
  variablesOf: VariablesOf;
  /** Whether it was copied, or is the same everywhere. Nothing below the latter is looked at. */
  isCopied(this: void, value: object): boolean;
  /** Whether it is part of one of the user's own modules, which may keep a memo or a connection. */
  isModuleState?(this: void, value: object): boolean;
}

/** Such an instance fills fields as they are first needed, which changes no result. */
function isOfPackage(value: object, { isCopied }: Surroundings): boolean {
  const [of] = typeof value === "function" ? [] : classesOf(value);
  const isNative = (fn: Callable): boolean => sourceOf(fn).endsWith("[native code] }");
  // A class that its package does not export is copied. Had the user written its methods, a host would have compiled them.
  const isHidden = (fn: Callable): boolean => host.guardsAwaits === true && /\)\s*\{/.test(sourceOf(fn));
  return of !== undefined && (!isCopied(of) || isHidden(of)) && !isUsersCode(of) && !isNative(of);
}

/** The variable through which one of the changes is reached, if any change matters. */
export function blame(changes: Map<object, Change>, suspects: Suspect[], around: Surroundings): string | undefined {
  if (changes.size === 0) return undefined;
  const met = new Set<unknown>();
  const queue = [...suspects];
  for (const { name, value, isUsersName = false, ...above } of queue) {
    if (!isObject(value) || met.has(value) || !around.isCopied(value)) continue;
    met.add(value);
    const isInPackage = above.isInPackage === true || isOfPackage(value, around);
    const mayGrow = above.mayGrow === true || isInPackage || around.isModuleState?.(value) === true;
    const change = changes.get(value);
    const matters = change === "changed" || (change === "listed" && !isInPackage) || (change === "grew" && !mayGrow);
    if (name !== undefined && matters) return name;
    const variables = typeof value === "function" ? around.variablesOf(value) : [];
    const isUsers = typeof value === "function" && isUsersCode(value);
    // A package's names for its variables mean nothing to the user.
    const nameOf = (variable: string): string | undefined => (isUsersName && !isUsers ? name : variable);
    for (const [variable, held] of variables)
      queue.push({ name: nameOf(variable), value: held, mayGrow, isInPackage, isUsersName: isUsersName || isUsers });
    for (const child of childrenOf(value, () => []))
      queue.push({ name, value: child, mayGrow, isInPackage, isUsersName });
  }
  return undefined;
}

/** All copied objects that can be reached from `roots`. */
export function reachableFrom(roots: unknown[], { variablesOf, isCopied }: Surroundings): Set<object> {
  const found = new Set(roots.filter(isObject).filter(isCopied));
  for (const object of found)
    for (const child of childrenOf(object, variablesOf)) if (isCopied(child)) found.add(child);
  return found;
}
