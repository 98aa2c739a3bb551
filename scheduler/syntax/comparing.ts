export { fingerprintOf } from "./fingerprint.ts";
export { functionsIn, pairFunctions, type FunctionPlace } from "./functions.ts";
export { offsetsThrough } from "./source-maps.ts";
