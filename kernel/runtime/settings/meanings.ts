import { host, isObject, packages, type Origin } from "../../../scheduler/embedding.ts";
import { moduleNamed } from "../../compiler/aliases.ts";
import { valueOf, variable } from "../variables/variables.ts";

/** What a name stands for. */
export interface Meaning {
  origin?: Origin | undefined;
  value: unknown;
}

/** For a name such as `import("big.js")`. It has a value only if it is one of the user's files. */
export function meaningOfModule(name: string): Meaning | undefined {
  const module = moduleNamed(name);
  return module && host.findLoaded?.(module.specifier, "", module.isRequired);
}

export function meaningInNotebook(name: string): Meaning | undefined {
  const declared = variable(name);
  return declared && { origin: declared.origin, value: valueOf(name) };
}

export function isCollection(value: unknown): boolean {
  return Array.isArray(value) || ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set;
}

export function isRecord(value: unknown): boolean {
  if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return false;
  return Object.values(Object.getOwnPropertyDescriptors(value)).every((field) => typeof field.value !== "function");
}

/** An object that every thread has made for itself stands where a package would. */
export function isEverywhere(name: string | undefined): name is string {
  return name?.startsWith("everywhere ") === true;
}

export function everywhereNameOf(object: object): string[] {
  return [packages.load().packageOf(undefined, object)].filter(isEverywhere);
}
