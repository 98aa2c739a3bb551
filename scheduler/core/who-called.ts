import { sep } from "node:path";
import { buildFolder } from "./parts.ts";

const RealError = Error;
/** How many frames are looked at for a caller that need not be the nearest. */
const NEAR = 40;

/** A file name in brackets, as in `[eval]`, stands for no file. */
function scriptOf(site: NodeJS.CallSite): string {
  const file = site.getFileName() ?? "";
  return file.endsWith("]") ? (site.getScriptNameOrSourceURL() ?? file) : file;
}

/** The scripts on the stack below `callee`, innermost first. Awaiting functions are left out. */
function scriptsBelow(callee: object, count: number): string[] {
  // It uses no global but the one taken above, since a host calls it while one is being read.
  const { stackTraceLimit } = RealError;
  // oxlint-disable-next-line unbound-method -- it is only put back
  const { prepareStackTrace } = RealError;
  const holder: { stack?: string[] } = {};
  RealError.stackTraceLimit = count;
  RealError.prepareStackTrace = (_, sites) => sites.filter((site) => !site.isAsync()).map(scriptOf);
  RealError.captureStackTrace(holder, callee as () => void);
  const { stack = [] } = holder;
  RealError.prepareStackTrace = prepareStackTrace;
  RealError.stackTraceLimit = stackTraceLimit;
  return stack;
}

/** The file or URL of the code that called `callee`. Empty if there is none, as for a promise's handler. */
export function scriptThatCalled(callee: object): string {
  return scriptsBelow(callee, 1)[0] ?? "";
}

/** Whether the user's code called `callee`, also by way of a detour that the compiler wrote. */
export function isCalledByUser(callee: object): boolean {
  return isUsersScript(scriptsBelow(callee, 2).find((script) => !isOurs(script)) ?? "");
}

/** The script that called the innermost function of the user's. */
export function callerOfUsersFunction(): string {
  const scripts = scriptsBelow(callerOfUsersFunction, NEAR).filter((script) => !isOurs(script));
  return scripts[scripts.findIndex(isUsersScript) + 1] ?? "";
}

/** Whether a package has a part in the present call. */
export function isPackageOnStack(): boolean {
  return scriptsBelow(isPackageOnStack, NEAR).some(isPackageScript);
}

export function isUserOnStack(): boolean {
  return scriptsBelow(isUserOnStack, NEAR).some(isUsersScript);
}

/** Whether a script whose name begins so made the present call, with no code but Node's and ours in between. */
export function isCalledFrom(prefix: string): boolean {
  const isPassed = (script: string): boolean => script === "" || script.startsWith("node:") || isOurs(script);
  const first = scriptsBelow(isCalledFrom, NEAR).find((script) => script.startsWith(prefix) || !isPassed(script));
  return first?.startsWith(prefix) === true;
}

function isOurs(script: string): boolean {
  return script.startsWith(buildFolder + sep);
}

export function isPackageScript(script: string): boolean {
  return /[\\/]node_modules[\\/]/.test(script) && !isOurs(script);
}

/** Whether it is a cell or one of the user's own files. */
export function isUsersScript(script: string): boolean {
  return script !== "" && !script.startsWith("node:") && !isOurs(script) && !isPackageScript(script);
}
