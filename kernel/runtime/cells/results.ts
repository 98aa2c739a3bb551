import { part } from "../../../scheduler/basics.ts";
import { provide } from "../variables/variables.ts";

// IPython's `_`, `__`, `___`, `Out` and `In`.

const MOST = { results: 100, characters: 16 * 2 ** 20 };
const LATEST_NAMES = ["_", "__", "___"];

const sizes = part(() => import("./result-size.ts"));
/** By execution count. */
export const inputs: string[] = [""];
const outputs: Record<number, unknown> = {};
/** The newest first. */
let latest: { count: number; value: unknown }[] = [];
const kept: number[] = [];
let characters = 0;
let oldestInput = 1;

export function provideResults(): void {
  const options = { isMainOnly: true };
  LATEST_NAMES.forEach((name, index) => provide(name, () => latest[index]?.value, options));
  provide("In", () => inputs, options);
  provide("Out", () => outputs, options);
}

export function noteInput(count: number, code: string): void {
  inputs[count] = code;
  characters += code.length;
  for (; characters > MOST.characters && oldestInput < count; oldestInput++) {
    characters -= inputs[oldestInput]?.length ?? 0;
    inputs[oldestInput] = "";
  }
}

/** A large result is kept only while it is one of the last three. */
export function noteResult(count: number, value: unknown): void {
  if (value === undefined || value === outputs) return;
  outputs[count] = value;
  kept.push(count);
  latest.unshift({ count, value });
  const [leaving] = latest.splice(LATEST_NAMES.length);
  const mayBeLarge = typeof leaving?.value === "object" || typeof leaving?.value === "string";
  if (mayBeLarge && sizes.load().isLarge(leaving.value)) delete outputs[leaving.count];
  if (kept.length > MOST.results) delete outputs[kept.shift()!];
}

export function forgetResults(): void {
  latest = [];
  for (const count of kept.splice(0)) delete outputs[count];
}
