import type { MessagePort } from "node:worker_threads";
import type { DisplayContent, ExecuteOutcome, JsonObject } from "../../protocol/messages.ts";
import type { Alarm } from "../../scheduler/basics.ts";
import type { Descriptors } from "./descriptors.ts";
import type { FolderHandle } from "./folder-handle.ts";
import type { Settings, TypecheckMode } from "./settings.ts";

// All that crosses between the socket thread and the threads that run user code.

/** What every thread of the kernel is told as it starts. */
export interface KernelData {
  /** The notebook's folder: the working directory at start. */
  folder: string;
  folderHandle: FolderHandle;
  connectionFile: string;
  settings: Settings;
  board: SharedArrayBuffer;
  descriptors?: Descriptors | undefined;
}

export interface SocketThreadData extends KernelData {
  port: MessagePort;
  mainAlarm: Alarm;
  /** The descriptor of the kernel's log. */
  logTo: number;
}

export interface CellInfo {
  /** The front end's id of the cell, if it sends one. */
  id: string | undefined;
  tags: string[];
  executionCount: number;
  /** Undefined in the main shell. */
  subshellId: string | undefined;
}

/** Follows the work of a request through async calls and across threads. */
export interface RequestContext {
  /** The request's header, as JSON. */
  parent: string;
  silent: boolean;
  /** Who to ask for input, if the request allows it: its routing identities, in base64. */
  stdin?: string[];
  /** The same for all runs of one cell. */
  cell?: string;
  /** What `currentCell` gives. */
  about?: CellInfo;
  /** The id of what takes its output, such as an Output widget. */
  into?: string;
}

export interface ExecuteWork {
  type: "execute";
  code: string;
  /** Names the cell in tracebacks. */
  cellId: string;
  count: number;
  /** Whether `count` is its own number in the main shell. */
  isCounted: boolean;
  /** True for the pool, or the name of a caller. */
  thread: string | boolean;
  /** Whether what the cell's earlier runs left going is stopped first. */
  replaces: boolean;
  isEverywhere: boolean;
  subshell: string | undefined;
  userExpressions: Record<string, string>;
}

/** The result comes with the outcome, which saves most cells a message. */
export type CellOutcome = ExecuteOutcome & { result?: DisplayContent | undefined };

export interface CommWork {
  type: "comm_open" | "comm_msg" | "comm_close";
  id: string;
  target?: string;
  data: JsonObject;
  metadata: JsonObject;
  buffers: Uint8Array[];
}

/** A look at live values, for completion or help. */
export interface ProbeWork {
  type: "keys" | "describe" | "magics" | "columns";
  /** For `columns`, the names of variables that may hold tables. */
  path: string[];
}

export type Work = ExecuteWork | CommWork | ProbeWork;

export interface StopReason {
  name: "Interrupted" | "TimeoutError" | "HeapLimitError";
  message: string;
}

export type ToMain =
  | { kind: "request"; id: number; context: RequestContext | undefined; work: Work }
  | { kind: "cancel"; ids: number[]; reason: StopReason }
  | { kind: "abandon"; ids: number[] }
  /** Cancels what the cells of a subshell have left going. */
  | { kind: "endSubshell"; subshell: string; reason: StopReason }
  | { kind: "ping"; count: number }
  | { kind: "input"; id: number; value?: string; problem?: string }
  | { kind: "debugging"; on: boolean }
  | { kind: "exit"; status: number };

type Finished = { kind: "finished"; id: number; outcome: unknown };

export type FromMain = Finished | { kind: "pong"; count: number } | { kind: "sigint" } | { kind: "ready" };

/** These go through a publisher, so that they arrive after the output that came before them. */
export type Note =
  | Finished
  | { kind: "ask"; id: number; context: RequestContext; prompt: string; password: boolean }
  | { kind: "stopAsking"; id: number }
  | { kind: "typecheck"; mode: TypecheckMode }
  /** Code that a cell has run, for completion. */
  | { kind: "ran"; code: string }
  | { kind: "moved"; folder: string }
  /** No names means all. */
  | { kind: "reset"; names: string[] };

/** What the socket thread asks of the main one, through its inspector, while that is busy. */
export interface StopQuestion {
  /** The requests that were cancelled, and those among them whose time to clean up is over. */
  cancelled: number[];
  abandoned: number[];
  /** Set if code that belongs to none of them is to be stopped too: what it is told. */
  anything: StopReason | undefined;
  /** Requests above this id were sent after the Stop, so it was not meant for them. */
  latest: number;
  /** Whether a queue that is working through cancelled jobs is left to it. */
  letsDrain: boolean;
}

/** Code that is `unrelated` is asked about again soon; code that is `spared` is not. */
export type StopAnswer = "stop" | "unrelated" | "spared";

/** What the main thread says of its heap, also while it is busy. */
export interface HeapReport {
  /** The limit of its long-lived objects, in bytes. */
  limit: number;
  /** Set if the heap is about to be full: the request whose code is running, or null if that is none. */
  filledBy?: number | null;
}
