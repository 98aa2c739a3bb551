import { inspect } from "node:util";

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
