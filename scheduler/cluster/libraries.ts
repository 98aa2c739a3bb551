import { createRequire } from "node:module";
import { join } from "node:path";
import type * as BullMQ from "bullmq";
import type * as IORedis from "ioredis";
import { load } from "../core/parts.ts";
import { homeFolder } from "../travel/relocate.ts";

/** The optional peers, from beside this package or beside the notebook. */
export function loadLibraries(): { bullmq: typeof BullMQ; Redis: typeof IORedis.Redis } {
  for (const require of [load, createRequire(join(homeFolder(), "[notebook]"))]) {
    try {
      return { bullmq: require("bullmq") as typeof BullMQ, Redis: (require("ioredis") as typeof IORedis).Redis };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw error;
    }
  }
  throw new Error("The cluster backend needs two packages that are not installed. Run: npm install bullmq@6 ioredis");
}
