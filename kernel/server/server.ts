import { setTimeout as sleep } from "node:timers/promises";
import { v4 as uuid } from "uuid";
import { Channels } from "../../protocol/channels.ts";
import { readConnectionFile } from "../../protocol/connection.ts";
import { errorReply } from "../../protocol/messages.ts";
import { OutputBoard } from "../../protocol/output-board.ts";
import { Relay } from "../../protocol/relay.ts";
import type { Outgoing } from "../../protocol/wire.ts";
import { atMost, part } from "../../scheduler/basics.ts";
import { log } from "../common/log.ts";
import type { Note, SocketThreadData, StopReason } from "../common/thread-messages.ts";
import { Assistant } from "./assist/assistant.ts";
import { CommRouter } from "./comm-router.ts";
import type * as DebuggerModule from "./debugger/debugger.ts";
import { watchDescriptors } from "./descriptor-watch.ts";
import { Executor } from "./execute.ts";
import { kernelInfo } from "./kernel-info.ts";
import type { MainThread } from "./link/main-thread.ts";
import { createDispatcher, type Handlers } from "./requests/dispatch.ts";
import { Shell } from "./requests/shell.ts";
import { StoredHistory } from "./requests/stored-history.ts";
import { Stdin } from "./stdin.ts";
import { HeapWatch } from "./stop/heap-watch.ts";
import { watchParent, watchSigint } from "./stop/signals.ts";
import { Stopper } from "./stop/stopper.ts";

const processTree = part(() => import("../common/process-tree.ts"));
const isComplete = part(() => import("./is-complete.ts"));
const debuggerModule = part(() => import("./debugger/debugger.ts"));

const INTERRUPTED: StopReason = { name: "Interrupted", message: "The cell was interrupted" };
const SUBSHELL_DELETED: StopReason = { name: "Interrupted", message: "The cell's subshell was deleted" };
const SHUTTING_DOWN: StopReason = { name: "Interrupted", message: "The kernel is shutting down" };
/**
 * At shutdown: how long cells may clean up, how long they then have to end, how long an exit takes, and when the
 * process is killed.
 */
const SHUTDOWN_MS = { cleanUp: 400, force: 500, exit: 200, kill: 1400 };

/** jupyter console asks for history as it starts, and JupyterLab for comms and the debugger. */
const SENT_FOR_A_PERSON = /^(history|is_complete|complete|inspect|comm_info|debug)_request$/;

/** All that the socket thread holds, and the table of what it does for each request. It never runs user code. */
export class Server {
  readonly #data: SocketThreadData;
  readonly #main: MainThread;
  readonly #channels: Channels;
  readonly #relay: Relay<Note>;
  readonly #stopper: Stopper;
  readonly #heap: HeapWatch;
  readonly #assistant: Assistant;
  readonly #executor: Executor;
  readonly #comms: CommRouter;
  readonly #stdin: Stdin;
  readonly #mainShell: Shell;
  readonly #subshells = new Map<string, Shell>();
  #debugger: DebuggerModule.Debugger | undefined;
  #expectSigint: (() => void) | undefined;
  /** The header of the latest cell that is not silent. */
  #latestCell = "{}";
  #subshellCount = 0;
  #isEnding = false;

  readonly #handlers: Handlers = {
    kernel_info_request: () => kernelInfo,
    execute_request: (job) => {
      this.#expectSigint?.();
      if (!job.request.content.silent && !job.turn?.dropped) this.#latestCell = job.parent;
      this.#heap.expectWork();
      this.#assistant.noteCell(job.request);
      job.afterwards(() => this.#assistant.warmWhenQuiet());
      return this.#executor.execute(job);
    },
    is_complete_request: ({ request }) => isComplete.load().isComplete(request.content.code),
    complete_request: ({ request }) => this.#assistant.complete(request),
    inspect_request: ({ request }) => this.#assistant.inspect(request),
    history_request: ({ request, shell }) => ({ status: "ok", history: shell.history.find(request.content) }),
    comm_info_request: ({ request }) => ({ status: "ok", comms: this.#comms.list(request.content.target_name) }),
    comm_open: (job) => this.#comms.forward(job),
    comm_msg: (job) => this.#comms.forward(job),
    comm_close: (job) => this.#comms.forward(job),
    interrupt_request: () => (void this.interrupt(), { status: "ok" }),
    shutdown_request: ({ request, afterwards }) => {
      afterwards(() => void this.#shutDown());
      return { status: "ok", restart: request.content.restart };
    },
    create_subshell_request: () => {
      const id = uuid();
      this.#subshells.set(id, new Shell(`s${++this.#subshellCount}.`));
      return { status: "ok", subshell_id: id };
    },
    list_subshell_request: () => ({ status: "ok", subshell_id: [...this.#subshells.keys()] }),
    delete_subshell_request: ({ request }) => {
      const id = request.content.subshell_id;
      const shell = this.#subshells.get(id);
      if (!shell) return errorReply("InvalidRequest", `There is no subshell "${id}"`);
      this.#subshells.delete(id);
      shell.dropQueued();
      this.#stopper.cancel([...shell.running], SUBSHELL_DELETED);
      this.#main.post({ kind: "endSubshell", subshell: id, reason: SUBSHELL_DELETED });
      return { status: "ok" };
    },
    debug_request: ({ request, parent }) => this.#startedDebugger().handle(request.content, parent),
  };

  constructor(data: SocketThreadData, main: MainThread) {
    const { settings } = data;
    this.#data = data;
    this.#main = main;
    this.#mainShell = new Shell("", settings.keepsHistory ? new StoredHistory() : undefined);
    // Twice the limit, so that a message a little over it gets an answer that says so.
    this.#channels = new Channels(readConnectionFile(data.connectionFile), {
      maxFrameBytes: settings.maxMessage * 2,
      log,
    });
    this.#relay = new Relay({
      board: new OutputBoard(data.board),
      maxOutput: settings.maxOutput,
      publish: (message) => this.#publish(message),
      receiveNote: (note) => this.#receiveNote(note),
      log,
    });
    this.#stopper = new Stopper(main);
    this.#heap = new HeapWatch(main, this.#stopper);
    this.#assistant = new Assistant(main, data.folder, settings.typecheck, () => this.#mainShell.isFree);
    this.#executor = new Executor(main, this.#stopper, this.#assistant, settings.timeout);
    this.#comms = new CommRouter(main);
    this.#stdin = new Stdin(this.#channels, main);
  }

  async start(): Promise<void> {
    try {
      await Promise.all([this.#relay.start(), this.#channels.bind()]);
    } catch (error) {
      this.#closeSockets();
      throw error;
    }
    const dispatch = createDispatcher({
      channels: this.#channels,
      handlers: this.#handlers,
      maxMessage: this.#data.settings.maxMessage,
      shellOf: (id) => (id ? this.#subshells.get(id) : this.#mainShell),
      flush: (parent) => this.#relay.finish(parent),
    });
    this.#channels.listen((channel, message) => {
      if (SENT_FOR_A_PERSON.test(message.header.msg_type)) this.#assistant.noteInteractive();
      if (channel === "stdin") this.#stdin.receive(message);
      else if (!this.#isEnding) dispatch(channel, message);
    });
    this.#expectSigint = watchSigint(() => void this.interrupt());
    this.#heap.start();
    const { descriptors } = this.#data;
    if (descriptors) watchDescriptors(descriptors, (printed) => this.#relay.insert(this.#latestCell, ...printed));
    watchParent(() => void this.#shutDown());
  }

  /** Stops all cells of all shells. Resolves when the main thread answers again. */
  interrupt(): Promise<void> {
    this.#executor.interruptPreparations();
    const ids = this.#shells().flatMap((shell) => (shell.dropQueued(), [...shell.running]));
    return this.#stopper.interrupt(ids, INTERRUPTED);
  }

  async #shutDown(): Promise<void> {
    if (this.#isEnding) return;
    this.#isEnding = true;
    this.#heap.close();
    // The main thread may be stuck in native code, which nothing can break into.
    setTimeout(
      () => (processTree.load().killOffspring(), process.kill(process.pid, "SIGKILL")),
      SHUTDOWN_MS.cleanUp + SHUTDOWN_MS.force + SHUTDOWN_MS.kill,
    );
    for (const shell of this.#shells()) {
      shell.dropQueued();
      this.#stopper.cancel([...shell.running], SHUTTING_DOWN);
    }
    await atMost(SHUTDOWN_MS.cleanUp, this.#main.idle());
    await atMost(
      SHUTDOWN_MS.force,
      this.#stopper.clear().then(() => this.#main.idle()),
    );
    this.#executor.interruptPreparations();
    this.#main.giveUp(errorReply(SHUTTING_DOWN.name, SHUTTING_DOWN.message));
    // Node would wait at its exit for the debugger to leave.
    this.#debugger?.disconnect();
    // A turn for the last replies.
    await new Promise(setImmediate);
    this.#closeSockets();
    this.#main.post({ kind: "exit", status: 0 });
    // Not at once: Node complains of an inspector that connects while it exits.
    await sleep(SHUTDOWN_MS.exit);
    await this.#stopper.clear();
  }

  #shells(): Shell[] {
    return [this.#mainShell, ...this.#subshells.values()];
  }

  #closeSockets(): void {
    this.#relay.close();
    this.#channels.close();
  }

  #startedDebugger(): DebuggerModule.Debugger {
    return (this.#debugger ??= new (debuggerModule.load().Debugger)(this.#main, this.#stopper, (message) =>
      this.#channels.publish(message),
    ));
  }

  #publish(message: Outgoing): void {
    this.#comms.noteOutgoing(message);
    this.#channels.publish(message);
  }

  #receiveNote(note: Note): void {
    switch (note.kind) {
      case "finished":
        return this.#main.finished(note.id, note.outcome);
      case "ask":
        return this.#stdin.ask(note);
      case "stopAsking":
        return this.#stdin.withdraw(note.id);
      case "typecheck":
        return this.#assistant.setTypecheck(note.mode);
      case "ran":
        return this.#assistant.remember(note.code);
      case "moved":
        return this.#assistant.move(note.folder);
      case "reset":
        return this.#assistant.reset(note.names);
    }
  }
}
