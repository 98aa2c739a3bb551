import { RUNTIME, TICK } from "../../scheduler/basics.ts";

// The names that compiled cells use. Error messages and stack frames are cleaned of them.

/** The parameter through which a cell declares its variables. */
export const CELL = `${RUNTIME}_cell`;
/** V8 compiles a function in brackets at once, where it would parse an arrow function twice. */
export const CELL_OPENING = `return(async function(${CELL}){`;
/** The `AwaitGuard` of the running async function. */
export const GUARD = `${RUNTIME}_guard`;
/** What the tick before a loop returned. */
export const LOOP_BEGAN = `${RUNTIME}_began`;
/** The same for a function that is one round of a loop of calls. */
export const ROUND_BEGAN = `${RUNTIME}_round`;
/** Begins the names of the variables that hold a call's arguments. */
export const HELD = `${RUNTIME}_argument`;
/** What a `catch` that the compiler adds has caught. */
export const ERROR = `${RUNTIME}_error`;
export const RESULT = `${RUNTIME}_result`;
export const FACTORY = `${RUNTIME}_function`;
/** Ends the name of a notebook's variable that has the name of a global, which stays as it is for other code. */
export const SHADOW_SUFFIX = "$notebook";
/** Takes the place of the `_` in `Shop_1`, which is TypeScript's name for a decorated class inside itself. */
export const ALIAS_MARK = "\u203F";
const ALIAS_ENDING = new RegExp(`${ALIAS_MARK}\\d+`, "g");

/** The statements that the compiler adds. */
export const ADDED_STATEMENT = new RegExp(
  [
    `const (${GUARD}|${LOOP_BEGAN}|${ROUND_BEGAN})=[^;]*;`,
    `var ${HELD}[^;]*;`,
    `${TICK}\\([~\\w]*\\)[;,]`,
    `(${GUARD}|${RUNTIME})\\.finalizers[.\\w]*--`,
    `;?${RUNTIME}\\.caught\\([^)]*\\)[;,]`,
    `${GUARD}\\.leave\\(\\);`,
  ].join("|"),
  "g",
);

/** A call of the runtime, in each of the ways that V8 quotes one. */
const ADDED_CALL = new RegExp(
  `${RUNTIME}\\w*\\??\\.\\w+(\\(\\.\\.\\.\\)| is not a function or its return value|(?= is not ))`,
  "g",
);
const ADDED_NAME = new RegExp(
  `${CELL}\\.(const|let)\\.|${RESULT}\\.?|${RUNTIME}(_[a-z]+([\\d_]\\w*)?)?\\b(\\??\\.\\w+)*`,
  "g",
);

/** The two ways in which V8 quotes a whole function. */
const QUOTED_FUNCTION = /^(?:DataCloneError: )?([^]*) could not be cloned\.$|(?:function|object) '([^]*)'$/;

/** Its body is compiled code, cut short at any point, so only its head is kept. */
function withoutBody(message: string): string {
  const [, cloned, other] = QUOTED_FUNCTION.exec(message) ?? [];
  const quoted = cloned ?? other ?? "";
  const at = quoted.indexOf(RUNTIME);
  if (at < 0) return message;
  const head = quoted
    .slice(0, at)
    .replace(/const $/, "")
    .trimEnd()
    .replace(/[({]$/, "")
    .trimEnd();
  return message.replace(quoted, () => `${head} { ... }`);
}

/** For a message, which may quote an expression or a whole function. */
export function withoutGeneratedNames(text: string): string {
  const renamed = text.replaceAll(SHADOW_SUFFIX, "").replace(ALIAS_ENDING, "");
  if (!text.includes(RUNTIME)) return renamed;
  return withoutBody(renamed)
    .replace(ADDED_STATEMENT, "")
    .replace(ADDED_CALL, "(intermediate value)")
    .replace(ADDED_NAME, "");
}

/** V8 names an anonymous function after the code before it, which may be the compiler's. */
export function functionNameAsWritten(name: string): string {
  return withoutGeneratedNames(name.replace(new RegExp(`${RUNTIME}\\.\\S*`), "")).trim();
}
