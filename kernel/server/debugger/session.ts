import { pathToFileURL } from "node:url";
import { buildFolder } from "../../../scheduler/basics.ts";
import { ANNOUNCEMENT_URL, type TypedPlace } from "../../common/debugger-messages.ts";
import { log } from "../../common/log.ts";
import { functionNameAsWritten } from "../../compiler/names.ts";
import { MainInspector, type CallFrame, type Paused } from "../link/inspector.ts";
import { Breakpoints } from "./breakpoints.ts";
import { Remote, TargetClient, type RemoteObject } from "./target-client.ts";

export type StepKind = "stepOver" | "stepInto" | "stepOut";

export interface UserFrame extends TypedPlace {
  name: string;
  callFrame: CallFrame;
}

interface Step {
  kind: StepKind;
  from: UserFrame | undefined;
  depth: number;
  count: number;
}

export const THREAD_ID = 1;
/** A step goes to another line, but stops all the same after this many of V8's, as in a loop on one line. */
const MOST_STEPS = 50;

/** The debugger while it is switched on: it decides which of V8's pauses the user gets to see. */
export class Session {
  readonly inspector = new MainInspector();
  readonly target = new TargetClient(this.inspector);
  readonly breakpoints = new Breakpoints(this.inspector, this.target);
  /** The stack, while the user is being shown a pause. */
  frames: UserFrame[] | undefined;
  readonly #emit: (event: string, body: object) => void;
  #exceptions: "none" | "uncaught" | "all" = "none";
  #step: Step | undefined;
  #pauseAsked = false;
  #isSuspended = false;
  #isClosed = false;

  constructor(emit: (event: string, body: object) => void) {
    this.#emit = emit;
    this.inspector.on<Paused>("Debugger.paused", (paused) => {
      if (this.#isSuspended) return;
      this.#judge(paused).catch((error: Error) => {
        if (this.#isClosed) return;
        log(`The debugger lost its place: ${error.stack}`);
        this.#tell("Debugger.resume");
      });
    });
    this.inspector.on("Debugger.resumed", () => {
      if (this.#isSuspended) this.#tell("Debugger.setSkipAllPauses", { skip: true });
      this.#announceResumed();
    });
  }

  async start(): Promise<void> {
    const ours = [buildFolder, pathToFileURL(buildFolder).href].map((place) => `^${place.replace(/[^\w/]/g, "\\$&")}`);
    await this.inspector.post("Debugger.enable");
    await this.inspector.post("Debugger.setBlackboxPatterns", {
      patterns: ["^node:", "/node_modules/(piscina|zeromq|oxc-[a-z]+)/", ...ours],
    });
  }

  /** A paused cell goes on. */
  close(): void {
    this.#isClosed = true;
    this.inspector.close();
    this.#announceResumed();
  }

  async pauseOnExceptions(filters: string[]): Promise<void> {
    this.#exceptions = filters.includes("raised") ? "all" : filters.includes("uncaught") ? "uncaught" : "none";
    await this.inspector.post("Debugger.setPauseOnExceptions", { state: this.#exceptions === "none" ? "none" : "all" });
  }

  async pause(): Promise<void> {
    if (this.frames) return;
    this.#pauseAsked = true;
    await this.inspector.post("Debugger.pause");
  }

  async resume(kind?: StepKind): Promise<void> {
    const { frames } = this;
    if (!frames) throw new Error("Nothing is paused");
    this.#step = kind && { kind, from: frames[0], depth: frames.length, count: 0 };
    await this.target.release();
    await this.inspector.post(`Debugger.${kind ?? "resume"}`);
  }

  /** Keeps out of the way of a Stop, which ends a paused cell where it stands. Gives the function that undoes this. */
  suspend(): () => void {
    this.#isSuspended = true;
    this.#step = undefined;
    this.#pauseAsked = false;
    if (!this.frames) {
      this.#tell("Debugger.setSkipAllPauses", { skip: true });
      // In case a pause has begun that the user has not been shown.
      this.#tell("Debugger.resume");
    }
    return () => {
      this.#isSuspended = false;
      this.#tell("Debugger.setSkipAllPauses", { skip: false });
    };
  }

  #tell(method: string, params?: object): void {
    this.inspector.post(method, params).catch(() => {});
  }

  #announceResumed(): void {
    if (this.frames) this.#emit("continued", { threadId: THREAD_ID, allThreadsContinued: true });
    this.frames = undefined;
  }

  async #userFrames(callFrames: CallFrame[]): Promise<(UserFrame | null)[]> {
    const places = callFrames.map((frame) => ({
      columnNumber: 0,
      ...frame.location,
      url: this.inspector.urlOf(frame),
    }));
    return (await this.target.call("typedPlaces", places)).map((place, index) => {
      const callFrame = callFrames[index]!;
      return place && { ...place, callFrame, name: functionNameAsWritten(callFrame.functionName) };
    });
  }

  async #judge({ callFrames, reason, hitBreakpoints = [], data }: Paused): Promise<void> {
    const go = (method: StepKind | "resume"): Promise<void> => this.inspector.post(`Debugger.${method}`);
    if (callFrames[0] && this.inspector.urlOf(callFrames[0]) === ANNOUNCEMENT_URL) {
      this.#step = undefined;
      this.#pauseAsked = false;
      await this.breakpoints.bindAll();
      return go("resume");
    }
    const all = await this.#userFrames(callFrames);
    const frames = all.filter((frame) => frame !== null);
    const [top] = all;
    const step = this.#step;
    if (reason === "exception" || reason === "promiseRejection") {
      const text =
        frames.length > 0 &&
        (await this.target.call("judgeException", this.#exceptions === "uncaught", new Remote(data as RemoteObject)));
      return text
        ? this.#show(frames, { reason: "exception", text, description: text })
        : go(step ? "stepInto" : "resume");
    }
    if (hitBreakpoints.length > 0 && top) return this.#show(frames, { reason: "breakpoint" });
    // Stepping on from a cell's end would stop in whatever ran next.
    if (top?.isCellEnd || (!top && !step && !this.#pauseAsked)) {
      this.#step = undefined;
      return go("resume");
    }
    if (!top) return go("stepOut");
    // After an await the callers are no longer on the stack.
    const isSameLine =
      step?.from?.path === top.path &&
      step.from.line === top.line &&
      step.kind !== "stepOut" &&
      frames.length <= step.depth;
    if (top.isBookkeeping || (step && isSameLine && ++step.count < MOST_STEPS))
      return go(step?.kind === "stepInto" ? "stepInto" : "stepOver");
    return this.#show(frames, { reason: step ? "step" : this.#pauseAsked ? "pause" : "breakpoint" });
  }

  #show(frames: UserFrame[], details: object): void {
    if (this.#isSuspended) return;
    this.frames = frames;
    this.#step = undefined;
    this.#pauseAsked = false;
    this.#emit("stopped", { ...details, threadId: THREAD_ID, allThreadsStopped: true });
  }
}
