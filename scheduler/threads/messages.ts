import type { MessagePort } from "node:worker_threads";
import type { Alarm } from "../core/alarm.ts";
import type { Host } from "../core/host.ts";
import type { CallerInfo } from "../core/upper-layers.ts";
import type { Parcel } from "../travel/parcel.ts";
import type { Control } from "./control.ts";
import type { Setup } from "./setups.ts";

// All that crosses between the scheduler's threads. Each thread has one port, to the main thread, which routes.

export type { CallerInfo };

export type ServiceName =
  "answer" | "drain" | "stop" | "unwind" | "configurePool" | "restartPool" | "poolStats" | "hasIoInFlight";

export interface Job {
  /** Unique in the process. */
  id: string;
  /** A caller's id, or the pool. */
  target: string;
  /** Holds `[fn, ...args]`, or only the arguments of a service. */
  parcel: Parcel;
  /** Work of the scheduler's own, in place of a function. */
  service?: ServiceName;
  transfer: object[];
  delay: number;
  carried: unknown;
  poolDepth: number;
  /** What must have run on its thread before it. */
  setups?: Setup[] | undefined;
  /** Set if the result goes on to another process. */
  leavesProcess?: boolean;
}

export type Outcome = Ending & { warnings?: string[] };

type Ending =
  | { kind: "value" | "error"; parcel: Parcel; transfer: object[] }
  | { kind: "primitive"; value: unknown }
  | { kind: "cancelled"; message: string; lostThread?: boolean }
  /** The thread died. */
  | { kind: "lost"; message: string; cause?: unknown };

/** The first thing a thread is given. */
export interface Handshake {
  port: MessagePort;
  control: Control;
  alarm: Alarm;
  hubAlarm: Alarm;
  callers: CallerInfo[];
  /** The path of the scheduler's entry point. */
  entry: string;
  setup: Host["threadSetup"];
  setups: Setup[] | undefined;
  /** Holds `[fn]`. */
  init: Parcel | undefined;
}

/** What piscina carries. One with no job was withdrawn while it waited. */
export interface PoolTask {
  handshake?: Handshake | undefined;
  job?: Job | undefined;
  number?: number;
}

export type Message =
  /** `number` counts the jobs given to one thread. */
  | { kind: "call"; job: Job; number: number }
  | { kind: "cancel"; id: string; message: string }
  | { kind: "result"; id: string; outcome: Outcome }
  | { kind: "opened"; caller: CallerInfo }
  // From the main thread only.
  | { kind: "abandon"; id: string }
  | { kind: "closed"; id: string }
  | { kind: "crashed"; message: string }
  // To the main thread only.
  /** The job has noticed its cancellation and is cleaning up. */
  | { kind: "unwinding"; id: string }
  /** Whether the thread has work of its own besides its jobs. */
  | { kind: "busy"; busy: boolean }
  | { kind: "exiting"; why: string; cause?: unknown };

/** How a thread hands out work. On the main thread that is the hub itself. */
export interface Router {
  submit(job: Job, reply: (outcome: Outcome) => void): void;
  cancel(id: string, message: string): void;
  open(caller: CallerInfo): void;
  /** Runs `wait`, which blocks the thread, in such a way that submitted jobs still finish. */
  whileBlocked(this: void, wait: () => boolean): boolean;
}

export function transferListOf(message: Message): object[] | undefined {
  if (message.kind === "call") return message.job.transfer;
  return message.kind === "result" && "transfer" in message.outcome ? message.outcome.transfer : undefined;
}
