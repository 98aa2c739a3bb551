import { currentContext, isPackageScript, scriptThatCalled, type Scope } from "../../../scheduler/embedding.ts";

// A `let`, `const` or class cannot be used before its declaration has run. A name that an earlier cell declared has no
// such time: it keeps its value until then.

const getters = new WeakSet<object>();
const open = new Map<() => void, Scope | undefined>();

export function isInDeadZone(name: string): boolean {
  // oxlint-disable-next-line unbound-method -- it is only compared
  const getter = Object.getOwnPropertyDescriptor(globalThis, name)?.get;
  return getter !== undefined && getters.has(getter);
}

/** A cell that was ended by force has had no time to end its own. */
export function endStoppedDeadZones(): void {
  for (const [end, scope] of open) if (scope?.reason) end();
}

/** A package means the global object's own member, as it may while `const lib = require("lib")` loads it. */
function refuseUnlessPackage(name: string, accessor: object): undefined {
  if (!isPackageScript(scriptThatCalled(accessor)))
    throw new ReferenceError(`Cannot access '${name}' before initialization`);
}

/** Declaring a name ends its dead zone. So does the function that this returns. */
export function beginDeadZone(names: string[]): () => void {
  const begun = names.filter((name) => !(name in globalThis));
  for (const name of begun) {
    const get = (): undefined => refuseUnlessPackage(name, get);
    const set = (value: unknown): void => {
      refuseUnlessPackage(name, set);
      Object.defineProperty(globalThis, name, { value, writable: true });
    };
    getters.add(get);
    Object.defineProperty(globalThis, name, { get, set, configurable: true });
  }
  const end = (): void => {
    if (open.delete(end)) for (const name of begun) if (isInDeadZone(name)) Reflect.deleteProperty(globalThis, name);
  };
  open.set(end, currentContext().scope);
  return end;
}
