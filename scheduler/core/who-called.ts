import { sep } from "node:path";
import { buildFolder } from "./parts.ts";

const RealError = Error;

/** The file or URL of the code that called `callee`. Empty if there is none, as for a promise's handler. */
export function scriptThatCalled(callee: object, framesUp = 0): string {
  // It uses no global but the one taken above, since a host calls it while one is being read.
  const { stackTraceLimit } = RealError;
  // oxlint-disable-next-line unbound-method -- it is only put back
  const { prepareStackTrace } = RealError;
  const holder: { stack?: string } = {};
  RealError.stackTraceLimit = framesUp + 1;
  RealError.prepareStackTrace = (_, sites) => (sites[framesUp]?.isAsync() ? "" : sites[framesUp]?.getFileName()) ?? "";
  RealError.captureStackTrace(holder, callee as () => void);
  const { stack = "" } = holder;
  RealError.prepareStackTrace = prepareStackTrace;
  RealError.stackTraceLimit = stackTraceLimit;
  return stack;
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
