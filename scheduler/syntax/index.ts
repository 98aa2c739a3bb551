import { part } from "../core/parts.ts";

export { lastIndexUpTo } from "./search.ts";
export type { FunctionPlace } from "./functions.ts";
export * from "./tree.ts";

/** Few programs need these, and only for a cache key. */
export const comparing = part(() => import("./comparing.ts"));
export { checkDepth } from "./depth.ts";
