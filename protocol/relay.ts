import { setTimeout as sleep } from "node:timers/promises";
import * as zmq from "zeromq";
import type { StreamName } from "./messages.ts";
import { RELAY_ADDRESS, type OutputBoard } from "./output-board.ts";
import type { Publication } from "./publisher.ts";
import { StreamBatcher } from "./stream-batcher.ts";
import type { Outgoing } from "./wire.ts";

export interface RelayOptions<Note> {
  board: OutputBoard;
  /** The most stream text that one request may print, in UTF-16 units. */
  maxOutput: number;
  publish(message: Outgoing): void;
  receiveNote(note: Note): void;
  log(text: string): void;
}

interface Arrival {
  bytes: number;
  /** Continues the stream message before this one. */
  tail: string;
  head: Buffer;
  content: Buffer;
}

/** 40 stream messages a second, where jupyter_server starts dropping at 1,000. */
const FLUSH_MS = 25;
/** A number that has not come by then was lost with a thread that died. */
const GAP_MS = 1000;

/** Takes what all publishers send, restores its order, and merges stream text. */
export class Relay<Note> {
  readonly #options: RelayOptions<Note>;
  readonly #socket = new zmq.Subscriber({ receiveHighWaterMark: 0, linger: 0 });
  readonly #batcher: StreamBatcher;
  /** Messages that overtook an earlier one on another socket. */
  readonly #early = new Map<number, Arrival>();
  #relayed = 0;
  #latestStream: { parent: string; name: StreamName } | undefined;
  #flushTimer: NodeJS.Timeout | undefined;
  #gapTimer: NodeJS.Timeout | undefined;

  constructor(options: RelayOptions<Note>) {
    this.#options = options;
    this.#batcher = new StreamBatcher(options.maxOutput, (parent, name, text) =>
      options.publish({ type: "stream", parent, content: JSON.stringify({ name, text }) }),
    );
  }

  async start(): Promise<void> {
    this.#socket.subscribe();
    await this.#socket.bind(RELAY_ADDRESS);
    this.#read().catch((error: Error) => this.#socket.closed || this.#options.log(`The relay failed: ${error.stack}`));
  }

  /** Sends the text that is being held for a request, before its reply. */
  finish(parent: string): void {
    this.#batcher.finish(parent);
  }

  /** Adds text that no publisher has sent, after all that has arrived. */
  insert(parent: string, name: StreamName, text: string): void {
    this.#collectTail();
    this.#batcher.add(parent, name, text);
    this.#flushSoon();
  }

  /** Resolves when all that has been published so far has gone out. */
  async drain(): Promise<void> {
    const { sent } = this.#options.board;
    // Text in the tail is either collected here, or has gone with a later message.
    while (!this.#flush() && ((sent - this.#relayed) | 0) >= 0) await sleep(1);
  }

  close(): void {
    this.#flush();
    this.#options.board.close();
    clearTimeout(this.#flushTimer);
    clearTimeout(this.#gapTimer);
    this.#socket.close();
  }

  async #read(): Promise<void> {
    for await (const [envelope, head, content] of this.#socket) {
      const [number, bytes, tail] = JSON.parse(envelope!.toString()) as [number, number, string];
      const arrival = { bytes, tail, head: head!, content: content! };
      if (((number - this.#relayed) | 0) <= 0) this.#relay(this.#relayed, arrival);
      else this.#early.set(number, arrival);
      this.#catchUp();
    }
  }

  #catchUp(): void {
    for (let arrival; (arrival = this.#early.get((this.#relayed + 1) | 0));) {
      this.#relayed = (this.#relayed + 1) | 0;
      this.#early.delete(this.#relayed);
      this.#relay(this.#relayed, arrival);
      clearTimeout(this.#gapTimer);
      this.#gapTimer = undefined;
    }
    if (this.#early.size === 0) return;
    this.#gapTimer ??= setTimeout(() => {
      this.#gapTimer = undefined;
      if (!this.#socket.readable) this.#relayed = (this.#relayed + 1) | 0;
      this.#catchUp();
    }, GAP_MS);
  }

  #relay(number: number, { bytes, tail, head, content }: Arrival): void {
    this.#options.board.markRelayed(number, bytes);
    this.#continueStream(tail);
    const publication = JSON.parse(head.toString()) as Publication<Note>;
    if (publication.kind === "stream") {
      this.#latestStream = publication;
      this.#continueStream(publication.text);
      this.#flushSoon();
      return;
    }
    this.#batcher.flush();
    try {
      if (publication.kind === "note") return this.#options.receiveNote(publication.note);
      const buffers = publication.buffers?.map((text) => Buffer.from(text, "base64"));
      this.#options.publish({ ...publication, content: content.toString(), buffers });
    } catch (error) {
      this.#options.log(`Could not relay a message: ${(error as Error).stack}`);
    }
  }

  #continueStream(text: string): void {
    if (this.#latestStream) this.#batcher.add(this.#latestStream.parent, this.#latestStream.name, text);
  }

  #flushSoon(): void {
    this.#flushTimer ??= setTimeout(() => {
      this.#flushTimer = undefined;
      if (!this.#flush()) this.#flushSoon();
    }, FLUSH_MS);
  }

  /** Returns false if the tail could not be collected. */
  #flush(): boolean {
    const collected = this.#collectTail();
    this.#batcher.flush();
    return collected;
  }

  /** This thread never waits for the lock. */
  #collectTail(): boolean {
    const { board } = this.#options;
    let collected = false;
    if (board.tryLock()) {
      collected = board.sent === this.#relayed;
      const tail = collected ? board.takeTail() : "";
      board.unlock();
      this.#continueStream(tail);
    }
    return collected;
  }
}
