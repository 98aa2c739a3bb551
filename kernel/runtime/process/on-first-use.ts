import { part } from "../../../scheduler/basics.ts";
import { isCalledFrom } from "../../../scheduler/embedding.ts";

const readline = part(() => import("./readline.ts"));
const testReports = part(() => import("./test-reports.ts"));

export function provideStdin(): void {
  Object.defineProperty(process, "stdin", { get: () => readline.load().stdin, configurable: true, enumerable: true });
}

/** Any file may import node:test, past all hooks. But it listens for the end of the process before its first test. */
export function watchForTests(): void {
  const look = (event: string | symbol): void => {
    if (event !== "beforeExit" || !isCalledFrom("node:internal/test_runner/")) return;
    process.off("newListener", look);
    testReports.load().takeOverReports();
  };
  process.on("newListener", look);
}
