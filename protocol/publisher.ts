import * as zmq from "zeromq";
import type { BroadcastType, StreamName } from "./messages.ts";
import { RELAY_ADDRESS, type OutputBoard } from "./output-board.ts";

/** What a publisher sends. `parent` is the header of the request it belongs to, as JSON. */
export type Publication<Note> =
  | { kind: "stream"; parent: string; name: StreamName; text: string }
  /** Its content is in the next frame. Buffers are base64. */
  | {
      kind: "message";
      parent: string;
      type: BroadcastType;
      metadata?: string | undefined;
      buffers?: string[] | undefined;
    }
  /** For the relay's thread itself, which gets it after all that was published before. */
  | { kind: "note"; note: Note };

/** Long text goes in pieces, so that a writer is held back, and can be stopped, between them. */
const LONGEST_PIECE = 1 << 20;

const SUBSCRIPTION_POLL_MS = 0.1;
const pause = new Int32Array(new SharedArrayBuffer(4));

/**
 * One caller's PUB socket, to which the relay subscribes. A publisher drops what it sends before it knows of a
 * subscriber, even within one process, so this is an XPUB: the kind of PUB that can tell when it has one.
 * Only strings are sent, because zeromq would borrow a buffer from a thread that may end meanwhile.
 */
export class Publisher<Note> {
  readonly #board: OutputBoard;
  readonly #protect: <T>(action: () => T) => T;
  readonly #socket: zmq.XPublisher;
  #isSubscribed = false;
  #latestStream: { number: number; parent: string; name: StreamName } | undefined;

  /** `protect` keeps the thread from being terminated during an action, which inside zeromq aborts the process. */
  constructor(board: OutputBoard, protect: <T>(action: () => T) => T) {
    this.#board = board;
    this.#protect = protect;
    this.#socket = protect(() => {
      const socket = new zmq.XPublisher({ sendTimeout: 0, sendHighWaterMark: 0, linger: 0 });
      socket.connect(RELAY_ADDRESS);
      return socket;
    });
  }

  get isDrained(): boolean {
    return this.#board.isDrained;
  }

  stream(parent: string, name: StreamName, text: string): void {
    const latest = this.#latestStream;
    if (latest?.parent === parent && latest.name === name && this.#append(latest.number, text)) return;
    for (let start = 0; start < text.length; start += LONGEST_PIECE) {
      const number = this.#send({ kind: "stream", parent, name, text: text.slice(start, start + LONGEST_PIECE) });
      this.#latestStream = { number, parent, name };
    }
  }

  message(parent: string, type: BroadcastType, content: string, metadata?: string, buffers?: Uint8Array[]): void {
    const encoded = buffers?.map((bytes) =>
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("base64"),
    );
    this.#send({ kind: "message", parent, type, metadata, buffers: encoded }, content);
  }

  note(note: Note): void {
    this.#send({ kind: "note", note });
  }

  #append(number: number, text: string): boolean {
    let appended = false;
    this.#protect(() => {
      this.#board.lock();
      try {
        appended = this.#board.append(number, text);
      } finally {
        this.#board.unlock();
      }
    });
    return appended;
  }

  /** Blocks, because the code that prints may never yield. The only thing an XPUB can read is a subscription. */
  #waitForSubscription(): void {
    while (!this.#protect(() => this.#socket.readable) && !this.#board.closed) {
      Atomics.wait(pause, 0, 0, SUBSCRIPTION_POLL_MS);
    }
    this.#isSubscribed = true;
  }

  #send(publication: Publication<Note>, content = ""): number {
    const board = this.#board;
    const head = JSON.stringify(publication);
    let number = 0;
    if (!this.#isSubscribed) this.#waitForSubscription();
    board.waitForRoom();
    this.#protect(() => {
      board.lock();
      try {
        if (board.closed) return;
        const tail = board.takeTail();
        const bytes = head.length + content.length + tail.length;
        number = (board.sent + 1) | 0;
        // It cannot fail while the relay is open. A handler would be a promise job, and a busy loop would pile those
        // up.
        void this.#socket.send([JSON.stringify([number, bytes, tail]), head, content]);
        board.markSent(number, bytes, publication.kind === "stream");
      } finally {
        board.unlock();
      }
    });
    return number;
  }
}
