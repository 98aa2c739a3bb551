import { sourceOf } from "../../../scheduler/embedding.ts";
import { ownedFetch } from "../process/requests.ts";

// Each thread has its own built-in classes, so a method that is added to one, or replaced, stays on this thread.

export interface Patch {
  /** As `Array.prototype.sum`. */
  name: string;
  /** What a function that meets it would have in its source. */
  word: string;
  fn: () => unknown;
}

const CLASSES = ["Array", "BigInt", "Boolean", "Date", "Map", "Number", "Object", "RegExp", "Set", "String"];
const NAMESPACES = ["JSON", "Math", "Reflect"];

function patchAt(holder: object, key: string, name: string): Patch[] {
  const descriptor = Object.getOwnPropertyDescriptor(holder, key);
  const fn: unknown = descriptor && (descriptor.value ?? Reflect.get(descriptor, "get"));
  if (typeof fn !== "function" || sourceOf(fn).endsWith("[native code] }")) return [];
  const word = key === "toJSON" ? "JSON" : name.includes(".prototype.") ? key : name;
  return [{ name, word, fn: fn as Patch["fn"] }];
}

function patchesOf(holder: object, name: string): Patch[] {
  return Object.getOwnPropertyNames(holder).flatMap((key) => patchAt(holder, key, `${name}.${key}`));
}

/** Node's own is not native code, nor is the kernel's around it. */
function patchOfFetch(): Patch[] {
  const isReplaced = typeof globalThis.fetch === "function" && fetch !== ownedFetch;
  return isReplaced ? [{ name: "fetch", word: "fetch", fn: fetch as Patch["fn"] }] : [];
}

export function findPatches(): Patch[] {
  const ofBuiltIns = [...CLASSES, ...NAMESPACES].flatMap((name) => {
    const replaced = patchAt(globalThis, name, name);
    if (replaced.length > 0) return replaced;
    const holder = Reflect.get(globalThis, name) as { prototype?: object };
    return [...patchesOf(holder, name), ...patchesOf(holder.prototype ?? {}, `${name}.prototype`)];
  });
  return [...ofBuiltIns, ...patchOfFetch()];
}
