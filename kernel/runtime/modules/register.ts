import nodeModule, { type ResolveFnOutput } from "node:module";
import { pathToFileURL } from "node:url";
import { part } from "../../../scheduler/basics.ts";
import { detached } from "../../../scheduler/embedding.ts";
import { ownBuiltInBefore } from "../process/drivers.ts";
import type { HookData } from "./hook-messages.ts";

const importHooks = part(() => import("./import-hooks.ts"));

/**
 * By major version, the first release whose `registerHooks` is sound. Before it, a CommonJS package that is imported
 * gets a `require` that cannot load all it should, and express and axios fail. Node 23 has none.
 */
const FIRST_SOUND: Record<string, [minor: number, patch: number]> = { 22: [22, 3], 24: [11, 1], 25: [1, 0] };

function hasSoundHooks(): boolean {
  const [major = 0, minor = 0, patch = 0] = process.versions.node.split(".").map(Number);
  const first = FIRST_SOUND[major];
  return first ? minor > first[0] || (minor === first[0] && patch >= first[1]) : major > 25;
}

function registerOnThread(data: HookData): void {
  // A module may import it, and this thread would not be told.
  ownBuiltInBefore("node:http");
  detached(() => nodeModule.register(pathToFileURL(importHooks.path), { data }));
}

/** Not at start-up: an older Node runs the hooks on a thread, which costs time and memory. */
export function registerImportHooks(data: HookData): void {
  if (!hasSoundHooks()) return registerOnThread(data);
  const { initialize, resolve, load } = importHooks.load();
  initialize(data);
  const resolveHere: typeof resolve = (...args) => {
    const output = resolve(...args) as ResolveFnOutput;
    ownBuiltInBefore(output.url);
    return output;
  };
  (nodeModule as unknown as { registerHooks(hooks: object): void }).registerHooks({ resolve: resolveHere, load });
}
