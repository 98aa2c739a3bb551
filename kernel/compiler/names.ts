import { RUNTIME } from "../../scheduler/basics.ts";

// The names that compiled cells use. Error messages and stack frames are cleaned of them.

/** The parameter through which a cell declares its variables. */
export const CELL = `${RUNTIME}_cell`;
/** V8 compiles a function in brackets at once, where it would parse an arrow function twice. */
export const CELL_OPENING = `return(async function(${CELL}){`;
/** The `AwaitGuard` of the running async function. */
export const GUARD = `${RUNTIME}_guard`;
/** What the tick before a loop returned. */
export const LOOP_BEGAN = `${RUNTIME}_began`;
export const RESULT = `${RUNTIME}_result`;
export const FACTORY = `${RUNTIME}_function`;
/** Ends the name of a notebook's variable that has the name of a global, which stays as it is for other code. */
export const SHADOW_SUFFIX = "$notebook";

export function withoutGeneratedNames(text: string): string {
  if (!text.includes(RUNTIME) && !text.includes(SHADOW_SUFFIX)) return text;
  return text
    .replaceAll(SHADOW_SUFFIX, "")
    .replaceAll(`${GUARD}.leave(...)`, "(await ...)")
    .replaceAll(`${GUARD}.each(...)`, "The value")
    .replaceAll(`${GUARD}.leave is not a function or its return value`, "The awaited value")
    .replace(new RegExp(`${RUNTIME}\\.handOver(To)?\\(\\.\\.\\.\\)`, "g"), "(intermediate value)")
    .replace(new RegExp(`${GUARD}\\.\\w+\\.`, "g"), "")
    .replace(new RegExp(`${CELL}\\.(const|let)\\.|${RESULT}\\.?`, "g"), "");
}

/** V8 names an anonymous function after the code before it, which may be the compiler's. */
export function functionNameAsWritten(name: string): string {
  return withoutGeneratedNames(name.replace(new RegExp(`${RUNTIME}\\.\\S*`), "")).trim();
}
