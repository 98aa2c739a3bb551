import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Requests } from "../../../protocol/messages.ts";
import { readTextFile } from "../../../protocol/text-file.ts";
import type { Outgoing } from "../../../protocol/wire.ts";
import { after, BoundedMap, invalid } from "../../../scheduler/basics.ts";
import { HASH_SEED, PATH_PREFIX, PATH_SUFFIX, pathOfCell } from "../../common/cell-paths.ts";
import { isLocal } from "../../common/local-files.ts";
import { isName } from "../../common/typed-names.ts";
import type { MainThread } from "../link/main-thread.ts";
import type { Stopper } from "../stop/stopper.ts";
import { Session, THREAD_ID, type UserFrame } from "./session.ts";
import { Remote } from "./target-client.ts";

type Command = (args: never) => object | void | Promise<object | void>;

/** The main thread answers its inspector at once, unless it is inside native code. */
const PATIENCE_MS = 10_000;

const CAPABILITIES: DebugProtocol.Capabilities = {
  supportsConditionalBreakpoints: true,
  supportsConfigurationDoneRequest: true,
  supportsEvaluateForHovers: true,
  supportsModulesRequest: true,
  exceptionBreakpointFilters: [
    { filter: "raised", label: "All exceptions", description: "Stop wherever an exception is thrown" },
    {
      filter: "uncaught",
      label: "Uncaught exceptions",
      description: "Stop where an exception is thrown that your code does not catch",
    },
  ],
};

function text(name: string, value: unknown): string {
  if (typeof value !== "string") throw invalid(name, "a string", value);
  return value;
}

/** The Jupyter debug protocol, on the main thread's inspector. It holds no connection while it is off. */
export class Debugger {
  readonly #main: MainThread;
  readonly #stopper: Stopper;
  readonly #publish: (message: Outgoing) => void;
  readonly #dumped = new BoundedMap<string, string>(1000);
  #current: Session | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #parent = "{}";
  #sequence = 0;

  readonly #commands: Record<string, Command> = {
    debugInfo: () => ({
      isStarted: this.#current !== undefined,
      hashMethod: "Murmur2",
      hashSeed: HASH_SEED,
      tmpFilePrefix: PATH_PREFIX,
      tmpFileSuffix: PATH_SUFFIX,
      breakpoints: this.#current?.breakpoints.list() ?? [],
      stoppedThreads: this.#current?.frames ? [THREAD_ID] : [],
      richRendering: true,
      exceptionPaths: [],
      copyToGlobals: true,
    }),
    initialize: async () => (await this.#connect(), CAPABILITIES),
    attach: async () => (await this.#connect(), this.#emit("initialized", {})),
    configurationDone: () => {},
    disconnect: () => this.disconnect(),
    dumpCell: ({ code }: { code: unknown }) => {
      const sourcePath = pathOfCell(text("code", code));
      this.#dumped.set(sourcePath, code as string);
      return { sourcePath };
    },
    setBreakpoints: async ({ source, breakpoints = [] }: DebugProtocol.SetBreakpointsArguments) => {
      const isValid =
        Array.isArray(breakpoints) && breakpoints.every((each) => Number.isInteger(each?.line) && each.line > 0);
      if (!isValid) throw invalid("breakpoints", "a list of objects that each have a line", breakpoints);
      return { breakpoints: await this.#session.breakpoints.set(text("source.path", source?.path), breakpoints) };
    },
    setExceptionBreakpoints: ({ filters }: DebugProtocol.SetExceptionBreakpointsArguments) => {
      if (!Array.isArray(filters)) throw invalid("filters", "a list", filters);
      return this.#session.pauseOnExceptions(filters);
    },
    threads: () => ({ threads: [{ id: THREAD_ID, name: "main" }] }),
    continue: async () => (await this.#session.resume(), { allThreadsContinued: true }),
    next: () => this.#session.resume("stepOver"),
    stepIn: () => this.#session.resume("stepInto"),
    stepOut: () => this.#session.resume("stepOut"),
    pause: () => this.#session.pause(),
    stackTrace: ({ startFrame = 0, levels }: DebugProtocol.StackTraceArguments) => {
      const frames = (this.#session.frames ?? []).map(({ name, label, path, line, column }, index) => ({
        id: index + 1,
        name: name || "<anonymous>",
        source: { name: label, path },
        line,
        column,
      }));
      return {
        stackFrames: frames.slice(startFrame, levels ? startFrame + levels : undefined),
        totalFrames: frames.length,
      };
    },
    scopes: async ({ frameId }: DebugProtocol.ScopesArguments) => {
      const { scopeChain, this: self } = this.#frame(frameId).callFrame;
      const chain = scopeChain.filter(({ type }) => !/^(global|script|with)$/.test(type));
      const objects = [self, ...chain.map(({ object }) => object)].map((object) => new Remote(object));
      return {
        scopes: await this.#session.target.call(
          "scopes",
          chain.map(({ type }) => type),
          ...objects,
        ),
      };
    },
    variables: async (args: DebugProtocol.VariablesArguments) => ({
      variables: await this.#session.target.call("variables", args),
    }),
    inspectVariables: async () => ({ variables: await this.#session.target.call("globals") }),
    evaluate: async ({ expression, frameId }: DebugProtocol.EvaluateArguments) => {
      const found = await this.#evaluate(text("expression", expression), frameId);
      const { value, variablesReference, indexedVariables } = await this.#session.target.call("describeResult", found);
      return { result: value, variablesReference, indexedVariables };
    },
    richInspectVariables: async ({ variableName, frameId }: { variableName: unknown; frameId?: number }) =>
      this.#session.target.call("richForm", await this.#evaluate(text("variableName", variableName), frameId)),
    copyToGlobals: async (args: { srcVariableName: unknown; dstVariableName: unknown; srcFrameId: number }) => {
      if (!isName(text("dstVariableName", args.dstVariableName)))
        throw invalid("dstVariableName", "a name", args.dstVariableName);
      const value = await this.#evaluate(text("srcVariableName", args.srcVariableName), args.srcFrameId);
      return this.#session.target.call("declareGlobal", args.dstVariableName, value);
    },
    source: async ({ source }: DebugProtocol.SourceArguments) => {
      const path = text("source.path", source?.path);
      const isCell = path.startsWith(PATH_PREFIX);
      const content = isCell
        ? (this.#dumped.get(path) ?? (await this.#session.target.call("cellSource", path)))
        : readTextFile(path);
      if (content === undefined) throw new Error(`No cell has the path ${path}`);
      return { content, mimeType: /\.[mc]?js$/.test(path) ? "text/javascript" : "application/typescript" };
    },
    modules: () => {
      const urls = [...(this.#current?.inspector.scripts.values() ?? [])].filter((url) => url.startsWith("file:"));
      const files = [...new Set(urls.map((url) => fileURLToPath(url)))].filter(
        (file) => isLocal(file) && !file.endsWith("[notebook]"),
      );
      return { modules: files.map((path, id) => ({ id, name: basename(path), path })), totalModules: files.length };
    },
  };

  constructor(main: MainThread, stopper: Stopper, publish: (message: Outgoing) => void) {
    this.#main = main;
    this.#stopper = stopper;
    this.#publish = publish;
  }

  /** Commands run in the order they came, and each gets a response, whatever goes wrong. */
  handle(
    { seq, command, arguments: args }: Requests["debug_request"],
    parent: string,
  ): Promise<DebugProtocol.Response> {
    const run = async (): Promise<object | void> => {
      this.#parent = parent;
      const name = text("command", command);
      if (!Object.hasOwn(this.#commands, name)) throw new Error(`The debugger has no command "${name}"`);
      return this.#commands[name]!((args ?? {}) as never);
    };
    const respond = (fields: object): DebugProtocol.Response => ({
      seq: ++this.#sequence,
      type: "response",
      request_seq: seq,
      command,
      success: true,
      ...fields,
    });
    const response = this.#queue
      .then(() => withPatience(run()))
      .then(
        (body) => respond({ body: body ?? {} }),
        (error: Error) => respond({ success: false, message: error.message, body: {} }),
      );
    return (this.#queue = response);
  }

  disconnect(): void {
    if (this.#current) this.#main.post({ kind: "debugging", on: false });
    this.#current?.close();
    this.#current = this.#stopper.suspendDebugger = undefined;
  }

  get #session(): Session {
    if (!this.#current) throw new Error("The debugger is not started");
    return this.#current;
  }

  async #connect(): Promise<void> {
    if (this.#current) return;
    const session = (this.#current = new Session((event, body) => this.#emit(event, body)));
    this.#stopper.suspendDebugger = () => session.suspend();
    this.#main.post({ kind: "debugging", on: true });
    await this.#main.ready;
    await session.start();
  }

  #frame(id: number): UserFrame {
    const frame = this.#session.frames?.[id - 1];
    if (!frame) throw new Error(`There is no paused frame with the id ${id}`);
    return frame;
  }

  #evaluate(expression: string, frameId: number | undefined): Promise<Remote> {
    const isInFrame = this.#session.frames && frameId !== undefined && frameId !== null;
    return this.#session.target.evaluate(
      expression,
      isInFrame ? this.#frame(frameId).callFrame.callFrameId : undefined,
    );
  }

  #emit(event: string, body: object): void {
    const content = JSON.stringify({ seq: ++this.#sequence, type: "event", event, body } satisfies DebugProtocol.Event);
    this.#publish({ type: "debug_event", parent: this.#parent, content });
  }
}

function withPatience<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const callOff = after(PATIENCE_MS, () =>
      reject(new Error("The main thread is inside native code, and does not answer")),
    );
    void work.then(resolve, reject).finally(callOff);
  });
}
