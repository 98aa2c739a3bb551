import { blame, type Suspect } from "../travel/blame.ts";
import { variablesAt } from "../travel/cargo.ts";
import { bindingOf } from "../travel/closure.ts";
import { originOf } from "../travel/origins.ts";
import type { Packed } from "../travel/pack.ts";
import { isOwnModule } from "../travel/packages.ts";
import type { Callable } from "../travel/parcel.ts";
import { Snapshot } from "../travel/snapshot.ts";

function isModuleState(value: object): boolean {
  const origin = originOf(value);
  return origin !== undefined && isOwnModule(origin);
}

/**
 * Call it before the function runs. It gives the function that names what has changed since, which a hit would skip.
 */
export function watchCall(fn: Callable, args: unknown[], { packer, cargo, parcel }: Packed): () => string | undefined {
  const copied = new Set(packer.copied);
  const variablesOf = variablesAt("");
  const snapshots = [new Snapshot(copied, variablesOf), ...cargo.map(({ snapshot }) => snapshot)];
  const isCopied = (value: object): boolean => copied.has(value) || cargo.some(({ members }) => members.has(value));
  const { target = fn, self } = bindingOf(fn) ?? {};
  const suspects: Suspect[] = [
    { name: target.name || "its variables", value: target },
    { name: "this", value: self },
    ...args.map((value, index) => ({ name: `argument ${index + 1}`, value })),
    ...Object.keys(parcel.root.globals ?? {}).map((name) => ({
      name: `globalThis.${name}`,
      value: Reflect.get(globalThis, name) as unknown,
    })),
  ];
  return () => {
    const changes = new Map(snapshots.flatMap((snapshot) => [...snapshot.changes()]));
    return blame(changes, suspects, { variablesOf, isCopied, isModuleState });
  };
}
