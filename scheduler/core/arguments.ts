import { inspect } from "node:util";
import { warnOnce } from "./warnings.ts";

export function invalid(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, not ${inspect(value, { depth: 0, maxStringLength: 60 })}`);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") throw invalid(name, "a function", value);
}

export function checkDuration(name: string, value: unknown): void {
  if (typeof value !== "number" || Number.isNaN(value)) throw invalid(name, "a number of milliseconds", value);
}

export function checkCount(name: string, value: number, least: number): void {
  if (!(Number.isInteger(value) || value === Infinity) || value < least) {
    throw invalid(name, `a whole number of at least ${least}`, value);
  }
}

/** Only a warning, since programs that pass such an option have always run. */
export function checkOptions(method: string, options: object | undefined, known: readonly string[]): void {
  if (options !== undefined && typeof options !== "object") {
    return warnOnce(`${method} ignores ${inspect(options)}. Its options go in an object, with: ${known.join(", ")}.`);
  }
  for (const key in options) {
    if (!known.includes(key))
      warnOnce(`${method} has no option "${key}", and ignores it. It has: ${known.join(", ")}.`);
  }
}

export function checkLimits(limits: object | undefined): void {
  const known = ["maxOldGenerationSizeMb", "maxYoungGenerationSizeMb", "codeRangeSizeMb", "stackSizeMb"];
  checkOptions("resourceLimits", limits, known);
}
