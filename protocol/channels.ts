import * as zmq from "zeromq";
import { addressOf, type ChannelName, type Connection } from "./connection.ts";
import type { Message } from "./messages.ts";
import { Wire, WireError, type Frame, type Outgoing } from "./wire.ts";

export type MessageChannel = "shell" | "control" | "stdin";

export interface ChannelOptions {
  /** A peer that sends a larger frame is disconnected by zeromq, before the frame takes up memory. */
  maxFrameBytes: number;
  log(text: string): void;
}

/** How many messages are kept for a subscriber that has stopped reading. Later ones are lost to it alone. */
const SUBSCRIBER_BACKLOG = 100_000;
/** How long a closing socket tries to deliver what it holds. */
const LINGER_MS = 300;
const HOLD_MS = 3;

/** The kernel's five sockets. */
export class Channels {
  readonly #connection: Connection;
  readonly #options: ChannelOptions;
  readonly #wire: Wire;
  readonly #sockets: Record<MessageChannel | "hb", zmq.Router> & { iopub: zmq.XPublisher };
  readonly #outbox: [socket: zmq.Router | zmq.XPublisher, prefix: readonly Frame[], message: Outgoing][] = [];
  #isSendDue = false;
  #isHolding = false;
  #holdTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(connection: Connection, options: ChannelOptions) {
    const { curve_publickey: curvePublicKey, curve_secretkey: curveSecretKey, key, signature_scheme } = connection;
    if (curveSecretKey && !zmq.capability.curve) {
      throw new Error("The connection file asks for CurveZMQ, which this build of zeromq does not have");
    }
    this.#connection = connection;
    this.#options = options;
    this.#wire = new Wire(key, signature_scheme);
    const common = {
      linger: LINGER_MS,
      // Without a timeout, zeromq defers every 513th send and refuses those that come meanwhile.
      sendTimeout: 0,
      sendHighWaterMark: 0,
      maxMessageSize: options.maxFrameBytes,
      ipv6: connection.transport === "tcp" && connection.ip.includes(":"),
      ...(curveSecretKey && { curveServer: true, curvePublicKey, curveSecretKey }),
    };
    // A client that reconnects keeps its identity, and must displace its old connection.
    const router = (mandatory = false): zmq.Router => new zmq.Router({ ...common, handover: true, mandatory });
    const iopub = new zmq.XPublisher({ ...common, sendHighWaterMark: SUBSCRIBER_BACKLOG, verbosity: "allSubs" });
    this.#sockets = { shell: router(), control: router(), stdin: router(true), hb: router(), iopub };
  }

  async bind(): Promise<void> {
    const bindings = Object.entries(this.#sockets).map(async ([name, socket]) => {
      const address = addressOf(this.#connection, name as ChannelName);
      try {
        await socket.bind(address);
      } catch (error) {
        throw new Error(`Cannot listen on ${address} for the ${name} channel: ${(error as Error).message}`, {
          cause: error,
        });
      }
    });
    // All must have ended before the sockets can be closed.
    for (const result of await Promise.allSettled(bindings)) if (result.status === "rejected") throw result.reason;
  }

  /** Answers heartbeats, welcomes subscribers, and passes on each message that is fit to be read. */
  listen(receive: (channel: MessageChannel, message: Message) => void): void {
    const { hb, iopub } = this.#sockets;
    this.#read(hb, (frames) => this.#transmit(hb, frames));
    this.#read(iopub, ([frame]) => {
      if (frame?.[0] !== 1) return;
      const topic = frame.subarray(1);
      const content = JSON.stringify({ subscription: topic.toString() });
      this.#post(iopub, [topic], { type: "iopub_welcome", parent: "{}", content });
    });
    for (const channel of ["shell", "control", "stdin"] as const) {
      this.#read(this.#sockets[channel], (frames) => receive(channel, this.#wire.decode(frames)), channel);
    }
  }

  publish(message: Outgoing): void {
    this.#post(this.#sockets.iopub, [message.type], message);
  }

  reply(channel: "shell" | "control", identities: readonly Frame[], message: Outgoing): void {
    this.#post(this.#sockets[channel], identities, message);
  }

  /** Keeps what has just been posted for a moment, to go with what follows. Each burst wakes three threads. */
  expectMore(): void {
    this.#isHolding = true;
  }

  /** Resolves to false if that client is not connected to the stdin channel. */
  async ask(identities: readonly Frame[], message: Outgoing): Promise<boolean> {
    this.#sendOutbox();
    try {
      await this.#sockets.stdin.send(this.#wire.encode(identities, message));
      return true;
    } catch {
      return false;
    }
  }

  close(): void {
    this.#sendOutbox();
    this.#closed = true;
    for (const socket of Object.values(this.#sockets)) socket.close();
  }

  /** Signs and sends once the present work is done, so that a cell is already running on its thread meanwhile. */
  #post(socket: zmq.Router | zmq.XPublisher, prefix: readonly Frame[], message: Outgoing): void {
    this.#outbox.push([socket, prefix, message]);
    this.#isHolding = false;
    if (this.#isSendDue) return;
    this.#isSendDue = true;
    process.nextTick(() => {
      this.#isSendDue = false;
      if (this.#isHolding) this.#holdTimer ??= setTimeout(() => this.#sendOutbox(), HOLD_MS);
      else this.#sendOutbox();
    });
  }

  #sendOutbox(): void {
    clearTimeout(this.#holdTimer);
    this.#holdTimer = undefined;
    // All are signed first, so that zeromq's thread finds them together and makes one write of them.
    const signed = this.#outbox
      .splice(0)
      .map(([socket, prefix, message]) => ({ socket, frames: this.#wire.encode(prefix, message) }));
    for (const { socket, frames } of signed) this.#transmit(socket, frames);
  }

  #transmit(socket: zmq.Router | zmq.XPublisher, frames: Frame[]): void {
    if (!this.#closed)
      socket.send(frames).catch((error: Error) => this.#options.log(`Could not send: ${error.message}`));
  }

  #read(socket: zmq.Router | zmq.XPublisher, handle: (frames: Buffer[]) => void, name = "a socket"): void {
    const loop = async (): Promise<void> => {
      for await (const frames of socket) {
        try {
          handle(frames);
        } catch (error) {
          const why = error instanceof WireError ? error.message : String((error as Error).stack);
          this.#options.log(`Dropped a message on ${name}: ${why}`);
        }
      }
    };
    loop().catch((error: Error) => this.#closed || this.#options.log(`Stopped reading ${name}: ${error.message}`));
  }
}
