import { isMainThread } from "node:worker_threads";
import { v4 as uuid } from "uuid";
import type { JsonObject } from "../../../protocol/messages.ts";
import { checkFunction, invalid } from "../../../scheduler/basics.ts";
import { bytesOf } from "../display/bundles.ts";
import { publish } from "../output/publish.ts";
import { kernel } from "../thread/current.ts";
import { Listeners } from "./listeners.ts";

// oxlint-disable-next-line no-explicit-any -- it is whatever JSON the other side sent
export type CommData = Record<string, any>;

export interface CommMessage {
  data: CommData;
  metadata: CommData;
  buffers: Uint8Array[];
}

export interface CommSendOptions {
  metadata?: CommData;
  buffers?: readonly (ArrayBuffer | ArrayBufferView)[];
}

/** @internal */
export const openComms = new Map<string, Comm>();
/** @internal */
export const targets = new Map<string, (comm: Comm, message: CommMessage) => unknown>();

/** A two-way channel to code in the front end. */
export class Comm {
  readonly id: string;
  readonly target: string;
  /** @internal */
  readonly messageListeners = new Listeners<CommMessage>("a comm's onMessage listener");
  readonly #closeListeners = new Listeners<CommMessage>("a comm's onClose listener");

  /** @internal */
  constructor(id: string, target: string) {
    this.id = id;
    this.target = target;
    openComms.set(id, this);
  }

  get closed(): boolean {
    return openComms.get(this.id) !== this;
  }

  send(data: CommData = {}, options?: CommSendOptions): void {
    if (this.closed) throw new Error(`The comm to "${this.target}" is closed`);
    transmit("comm_msg", { comm_id: this.id }, data, options);
  }

  /** Returns the function that removes the listener. */
  onMessage(listener: (message: CommMessage) => unknown): () => void {
    return this.messageListeners.add(listener);
  }

  /** Hears when either side closes the comm. Returns the function that removes the listener. */
  onClose(listener: (message: CommMessage) => unknown): () => void {
    return this.#closeListeners.add(listener);
  }

  close(data: CommData = {}, options?: CommSendOptions): void {
    if (this.closed) return;
    transmit("comm_close", { comm_id: this.id }, data, options);
    this.markClosed({ data, metadata: {}, buffers: [] });
  }

  /** @internal */
  markClosed(message: CommMessage): void {
    openComms.delete(this.id);
    this.#closeListeners.emit(message);
  }
}

function transmit(
  type: "comm_open" | "comm_msg" | "comm_close",
  address: { comm_id: string; target_name?: string },
  data: CommData,
  { metadata, buffers }: CommSendOptions = {},
): void {
  if (typeof data !== "object" || data === null || Array.isArray(data)) throw invalid("data", "an object", data);
  const bytes = buffers?.map((buffer) => {
    const view = bytesOf(buffer);
    if (!view) throw invalid("Each buffer", "an ArrayBuffer or a typed array", buffer);
    return view;
  });
  publish(type, { ...address, data: data as JsonObject }, { metadata, buffers: bytes });
}

function checkTarget(target: string): void {
  kernel("A comm");
  if (!isMainThread) throw new Error("Comms and widgets live on the main thread. Reach them through Caller.main().");
  if (typeof target !== "string") throw invalid("target", "a string", target);
}

export const comms = {
  /** Opens a comm to a target that the front end has registered. */
  open(target: string, data: CommData = {}, options?: CommSendOptions): Comm {
    checkTarget(target);
    const id = uuid();
    transmit("comm_open", { comm_id: id, target_name: target }, data, options);
    return new Comm(id, target);
  },

  /** Has `handler` called for each comm that the front end opens to `target`. Returns the function that ends this. */
  register(target: string, handler: (comm: Comm, message: CommMessage) => unknown): () => void {
    checkTarget(target);
    checkFunction("handler", handler);
    targets.set(target, handler);
    return () => {
      if (targets.get(target) === handler) targets.delete(target);
    };
  },
};
