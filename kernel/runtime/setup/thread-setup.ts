import Module, { createRequire } from "node:module";
import { isMainThread } from "node:worker_threads";
import { OutputBoard } from "../../../protocol/output-board.ts";
import { Publisher } from "../../../protocol/publisher.ts";
import { part, type SourceUnit } from "../../../scheduler/basics.ts";
import {
  baselines,
  gaps,
  host,
  installRuntime,
  isCancellation,
  noteFile,
  runtime,
  scriptThatCalled,
  withoutTermination,
} from "../../../scheduler/embedding.ts";
import { pathOf } from "../../common/local-files.ts";
import type { KernelData } from "../../common/thread-messages.ts";
import { provideDialects } from "../dialects/globals.ts";
import { hideCompiledSource } from "../errors/plain-source.ts";
import { cleanAllStacks, cleanMessage, cleanStack } from "../errors/stack.ts";
import { showStrayError } from "../errors/stray.ts";
import { importFromNotebook, importMetaIn, installFor, locatePackage, prepareImport } from "../modules/import.ts";
import { installRequireHooks } from "../modules/require-hooks.ts";
import { adaptForks, adaptWorker } from "../modules/typescript-entries.ts";
import { commonJsNamesOf } from "../modules/commonjs-names.ts";
import { hideVersions } from "../modules/versions.ts";
import { captureOutput } from "../output/capture.ts";
import { showRemoteOutput } from "../output/publish.ts";
import { ownChildProcesses } from "../process/children.ts";
import { shareConnections } from "../process/connections.ts";
import { refuseLateReads } from "../process/files.ts";
import { ownWatchers, ownWorkers } from "../process/lasting.ts";
import { ownLines } from "../process/lines.ts";
import { ownListeners } from "../process/listeners.ts";
import { ownFetches } from "../process/requests.ts";
import { ownServers } from "../process/servers.ts";
import { ownStreams } from "../process/streams.ts";
import { ownTimers } from "../process/timers.ts";
import { warnOfReadingWholeInput } from "../process/whole-input.ts";
import { attach, type Attachment } from "../thread/current.ts";
import { notebookFile, notebookFolder } from "../thread/folder.ts";
import { warnOfChanges } from "../variables/made-everywhere.ts";
import { globalOrigin } from "../variables/residents.ts";
import { offer } from "../variables/shadows.ts";
import { provide } from "../variables/variables.ts";

const api = part(() => import("./api.ts"));
const settings = part(() => import("../settings/review.ts"));
const decorators = part(() => import("../errors/decorators.ts"));
const jsx = part(() => import("../display/jsx-element.ts"));
const plotDocument = part(() => import("../display/plot-document.ts"));
const progress = part(() => import("../display/progress.ts"));

function noteLoaded(unit: () => SourceUnit, values: Record<string, unknown>): void {
  const path = pathOf(scriptThatCalled(noteLoaded));
  noteFile(path, unit, values);
  gaps.load().notePlaces(path, values);
  // Other threads follow the main thread's copy of each file.
  if (!isMainThread) return;
  baselines.load().noteLoaded(unit, values);
  settings.load().noteOwnFile(path, unit());
}

/** What a file that Node was started with finds around it. */
function actAsScript(): void {
  const filename = notebookFile();
  const require = createRequire(filename);
  const module = Object.assign(new Module("."), { filename, path: notebookFolder(), require });
  require.main = module;
  provide("require", () => require);
  provide("__dirname", notebookFolder);
  provide("__filename", notebookFile);
  offer("module", () => module);
  const { exports } = module as { exports: unknown };
  offer("exports", () => exports);
  process.argv.splice(1, Infinity, filename);
}

/** Readies a thread for a notebook's code. */
export function setUpThread(attachment: Attachment): void {
  attach(attachment);
  host.guardsAwaits = true;
  Object.defineProperty(host, "folder", { get: notebookFolder });
  host.showOutput = showRemoteOutput;
  host.prepareImport = prepareImport;
  host.installFor = installFor;
  host.locatePackage = locatePackage;
  host.globalOrigin = globalOrigin;
  host.showProgress = (label, total) => new (progress.load().Bar)(label, total);
  host.reviewImports = (call) => {
    warnOfChanges(call);
    return settings.load().review(call);
  };
  host.filesThatSetUp = (origin) => settings.load().filesThatSetUp(origin);
  host.findLoaded = (...args) => settings.load().findLoaded(...args);
  host.cleanStack = cleanStack;
  host.report = (error, what) => isCancellation(error) || showStrayError(error, what);
  hideCompiledSource();
  cleanAllStacks();
  captureOutput();
  ownTimers();
  ownChildProcesses();
  ownStreams();
  refuseLateReads();
  warnOfReadingWholeInput();
  ownServers();
  ownFetches();
  ownWatchers();
  ownWorkers(adaptWorker);
  adaptForks();
  ownListeners();
  ownLines();
  shareConnections();
  installRequireHooks();
  installRuntime();
  runtime.loaded = noteLoaded;
  runtime.import = importFromNotebook;
  runtime.tidyMeta = hideVersions;
  runtime.commonJs = commonJsNamesOf;
  runtime.importMeta = importMetaIn;
  runtime.jsx = (...args) => jsx.load().createElement(...args);
  runtime.document = () => plotDocument.load().document;
  runtime.caught = cleanMessage;
  runtime.decorating = (apply) => decorators.load().decorating(apply);
  for (const name of ["display", "prompt", "confirm"] as const) provide(name, () => api.load()[name]);
  actAsScript();
  provideDialects();
}

/** The scheduler's hook for a caller that has started: it gets an iopub socket of its own. */
export function callerStarted({ board, ...data }: KernelData): void {
  setUpThread({ ...data, publisher: new Publisher(new OutputBoard(board), withoutTermination) });
}
