import { hash } from "node:crypto";
import { errorReply, type ExecuteOutcome, type Replies } from "../../protocol/messages.ts";
import { after } from "../../scheduler/basics.ts";
import { readRunMode, RunModeError, type RunMode } from "../common/run-mode.ts";
import type { CellInfo, CellOutcome, RequestContext } from "../common/thread-messages.ts";
import type { Assistant } from "./assist/assistant.ts";
import type { MainThread } from "./link/main-thread.ts";
import { translateParameters } from "./papermill.ts";
import type { Job } from "./requests/dispatch.ts";
import type { Stopper } from "./stop/stopper.ts";

type ExecuteJob = Job<"execute_request">;

const HELP_REQUEST = /^\s*(?:(\?\??)(%{0,2}[\p{ID_Continue}$.]+)|(%{0,2}[\p{ID_Continue}$.]+)(\?\??))\s*$/u;

/** What all runs of one cell have in common. Where the front end gives cells no id, that is their text. */
function identityOf({ request }: ExecuteJob, { replace }: RunMode): string {
  if (typeof replace === "string") return `name ${replace}`;
  const { cellId } = request.metadata;
  return typeof cellId === "string" ? `id ${cellId}` : `text ${hash("sha1", request.content.code)}`;
}

function aboutCell({ request: { metadata, header } }: ExecuteJob, executionCount: number): CellInfo {
  const id = typeof metadata.cellId === "string" ? metadata.cellId : undefined;
  const tags = Array.isArray(metadata.tags) ? metadata.tags.filter((tag) => typeof tag === "string") : [];
  return { id, tags, executionCount, subshellId: header.subshell_id ?? undefined };
}

/** The socket thread's part of an execute request: all that must work while the main thread is busy. */
export class Executor {
  readonly #main: MainThread;
  readonly #stopper: Stopper;
  readonly #assistant: Assistant;
  readonly #defaultTimeout: number;
  /** Ends the waits of cells that have not reached the main thread yet. */
  readonly #preparing = new Set<() => void>();

  constructor(main: MainThread, stopper: Stopper, assistant: Assistant, defaultTimeout: number) {
    this.#main = main;
    this.#stopper = stopper;
    this.#assistant = assistant;
    this.#defaultTimeout = defaultTimeout;
  }

  async execute(job: ExecuteJob): Promise<Replies["execute_request"]> {
    const { shell, turn, publish } = job;
    const { code, silent, store_history, stop_on_error } = job.request.content;
    if (turn?.dropped) return { status: "aborted" };
    const counted = store_history && !silent;
    const cellId = shell.nextCellId(counted);
    const execution_count = shell.executionCount;
    const keepOutput = counted ? shell.history.add(execution_count, code) : undefined;
    if (!silent) publish("execute_input", { code, execution_count });

    let mode: RunMode | undefined;
    let outcome: ExecuteOutcome;
    try {
      mode = readRunMode(code, job.request.metadata.tags);
      const { result, ...rest } = await this.#run(job, mode, cellId, execution_count);
      outcome = rest;
      if (result && !silent) publish("execute_result", { ...result, execution_count });
      keepOutput?.(result?.data["text/plain"]);
    } catch (error) {
      if (!(error instanceof RunModeError)) throw error;
      outcome = errorReply("RunModeError", error.message);
    }
    if (outcome.status === "ok" && mode?.raisesException) {
      outcome = errorReply("RunModeError", "The cell is marked raises-exception, but it threw nothing");
    }
    if (outcome.status === "error" && !silent) {
      const { status: _status, ...content } = outcome;
      publish("error", content);
      // An interrupt has dropped the queue already, and what has come since is meant to run.
      const isExpected = mode?.raisesException || (outcome.ename === "TimeoutError" && mode?.timeout !== undefined);
      const ranAside = mode?.task || mode?.thread;
      if (outcome.ename !== "Interrupted" && (mode?.stopOnError ?? (stop_on_error && !isExpected && !ranAside))) {
        await shell.awaitEndOfBurst(job.request.metadata.cellId !== undefined);
        job.afterwards(() => shell.dropQueued());
      }
    }
    return { ...outcome, execution_count };
  }

  interruptPreparations(): void {
    for (const interrupt of this.#preparing) interrupt();
  }

  #interruptible(step: Promise<ExecuteOutcome | undefined>): Promise<ExecuteOutcome | undefined> {
    return new Promise((resolve, reject) => {
      const interrupt = (): void => resolve(errorReply("Interrupted", "The cell was interrupted"));
      this.#preparing.add(interrupt);
      void step.then(resolve, reject).finally(() => this.#preparing.delete(interrupt));
    });
  }

  async #run(job: ExecuteJob, mode: RunMode, cellId: string, count: number): Promise<CellOutcome> {
    const { request, shell, parent } = job;
    const { silent, allow_stdin, user_expressions: userExpressions } = request.content;
    const code = translateParameters(request.content.code);
    const help = code.includes("?") ? HELP_REQUEST.exec(code) : null;
    const preparation = help
      ? this.#assistant.page(help[2] ?? help[3]!, (help[1] ?? help[4]) === "??")
      : !silent && this.#assistant.typecheck(code, cellId, job.publish);
    for (const step of [preparation, this.#stopper.debuggerBack]) {
      const early = step && (await this.#interruptible(step));
      if (early) return early;
    }

    if (typeof mode.thread !== "string") this.#assistant.remember(code);
    const context: RequestContext = { parent, silent, cell: identityOf(job, mode), about: aboutCell(job, count) };
    if (allow_stdin) context.stdin = request.identities.map((identity) => Buffer.from(identity).toString("base64"));
    const subshell = request.header.subshell_id ?? undefined;
    const work = {
      type: "execute",
      code,
      cellId,
      count,
      isCounted: cellId === String(count),
      thread: mode.thread,
      replaces: mode.replace !== false || mode.everywhere,
      isEverywhere: mode.everywhere,
      subshell,
      userExpressions,
    } as const;
    const { id, outcome } = this.#main.start<CellOutcome>(work, context);
    const seconds = mode.timeout ?? this.#defaultTimeout;
    const reason = { name: "TimeoutError", message: `The cell ran for more than its limit of ${seconds} s` } as const;
    const callOff = seconds > 0 ? after(seconds * 1000, () => this.#stopper.cancel([id], reason)) : undefined;
    const forget = this.#stopper.noteRunning(id, (text) => job.publish("stream", { name: "stderr", text }));
    shell.running.add(id);
    if (silent || mode.task || mode.thread) job.turn?.pass();
    try {
      return await outcome;
    } finally {
      callOff?.();
      forget();
      shell.running.delete(id);
    }
  }
}
