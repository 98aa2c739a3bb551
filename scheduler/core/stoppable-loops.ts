import type * as V8 from "node:v8";
import { lazyPackage } from "./parts.ts";

const v8 = lazyPackage<typeof V8>("node:v8");
export const LOOPS_NEED_FLAG = Number.parseInt(process.versions.v8) >= 13;
let needsFlag = LOOPS_NEED_FLAG;

/**
 * From Node 24 on, V8 can unroll a loop such as `for (;;) Array(100).fill(1)` into code that never looks for an
 * interrupt. Nothing could then stop it, terminate its thread, or hold it to a memory limit.
 */
export function keepLoopsStoppable(): void {
  if (needsFlag) v8().setFlagsFromString("--no-turboshaft-loop-unrolling");
  needsFlag = false;
}
