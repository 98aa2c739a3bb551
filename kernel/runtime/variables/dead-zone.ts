import { currentContext, type Scope } from "../../../scheduler/embedding.ts";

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

/** Declaring a name ends its dead zone. So does the function that this returns. */
export function beginDeadZone(names: string[]): () => void {
  const begun = names.filter((name) => !(name in globalThis));
  for (const name of begun) {
    const refuse = (): never => {
      throw new ReferenceError(`Cannot access '${name}' before initialization`);
    };
    getters.add(refuse);
    Object.defineProperty(globalThis, name, { get: refuse, set: refuse, configurable: true });
  }
  const end = (): void => {
    if (open.delete(end)) for (const name of begun) if (isInDeadZone(name)) Reflect.deleteProperty(globalThis, name);
  };
  open.set(end, currentContext().scope);
  return end;
}
