import { createRequire } from "node:module";
import { OutputBoard } from "../../../protocol/output-board.ts";
import { Publisher } from "../../../protocol/publisher.ts";
import { part, RUNTIME } from "../../../scheduler/basics.ts";
import { AwaitGuard, host, isCancellation, withoutTermination } from "../../../scheduler/embedding.ts";
import type { KernelData } from "../../common/thread-messages.ts";
import { cleanAllStacks, cleanStack } from "../errors/stack.ts";
import { showStrayError } from "../errors/stray.ts";
import { importFromNotebook, notebookFile, prepareImport } from "../modules/import.ts";
import { installRequireHooks } from "../modules/require-hooks.ts";
import { captureOutput } from "../output/capture.ts";
import { showRemoteOutput } from "../output/publish.ts";
import { ownChildProcesses } from "../process/children.ts";
import { ownFileStreams } from "../process/file-streams.ts";
import { ownTimers } from "../process/timers.ts";
import { attach, type Attachment } from "../thread/current.ts";
import { globalOrigin } from "../variables/residents.ts";
import { provide } from "../variables/variables.ts";

const written = part(() => import("../../compiler/written.ts"));
const api = part(() => import("./api.ts"));

/** What compiled cells call. The main thread adds what the socket thread calls through the inspector. */
export const runtime = {
  guard: (site: number, followsCaller?: boolean) => AwaitGuard.begin(site, followsCaller),
  import: importFromNotebook,
  /** Entering any function makes V8 look for a Stop. */
  listen(): void {},
};

/** Readies a thread for a notebook's code. */
export function setUpThread(attachment: Attachment): void {
  attach(attachment);
  host.guardsAwaits = true;
  host.folder = attachment.folder;
  host.showOutput = showRemoteOutput;
  host.prepareImport = prepareImport;
  host.globalOrigin = globalOrigin;
  host.findWritten = (unit, source) => written.load().findWritten(unit, source);
  host.cleanStack = cleanStack;
  host.report = (error, what) => isCancellation(error) || showStrayError(error, what);
  cleanAllStacks();
  captureOutput();
  ownTimers();
  ownChildProcesses();
  ownFileStreams();
  installRequireHooks(notebookFile());
  const require = createRequire(notebookFile());
  Object.defineProperty(globalThis, RUNTIME, { value: runtime });
  for (const name of ["display", "prompt", "confirm"] as const) provide(name, () => api.load()[name]);
  provide("require", () => require);
  provide("__dirname", () => attachment.folder);
}

/** The scheduler's hook for a caller that has started: it gets an iopub socket of its own. */
export function callerStarted({ board, ...data }: KernelData): void {
  setUpThread({ ...data, publisher: new Publisher(new OutputBoard(board), withoutTermination) });
}
