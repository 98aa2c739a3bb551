import { threadId } from "node:worker_threads";

const [LOCK, SENT, RELAYED, TAIL_OPEN, TAIL_LENGTH, BYTES_IN_FLIGHT, CLOSED] = [0, 1, 2, 3, 4, 5, 6];
const WORD_BYTES = 8 * 4;
/** In UTF-16 units. */
const TAIL_CAPACITY = 64 * 1024;
/** No holder needs this long. One that does has died, and the lock is taken from it. */
const STALE_LOCK_MS = 2000;
const MOST_MESSAGES_IN_FLIGHT = 2000;
const MOST_BYTES_IN_FLIGHT = 32 * 2 ** 20;

/**
 * Shared memory between all publishers and the relay.
 *
 * It numbers the messages, so that the relay can restore their order across sockets. It holds a publisher back
 * when the relay falls behind. And it has a tail: text that continues the latest stream message, which costs a copy
 * instead of a send. The relay collects the tail on a timer, so it shows even if the writer never yields.
 */
export class OutputBoard {
  readonly memory: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #tail: Buffer;

  constructor(memory = new SharedArrayBuffer(WORD_BYTES + TAIL_CAPACITY * 2)) {
    this.memory = memory;
    this.#words = new Int32Array(memory, 0, WORD_BYTES / 4);
    this.#tail = Buffer.from(memory, WORD_BYTES);
  }

  /** The number of the latest message. Numbers wrap around as 32-bit integers. */
  get sent(): number {
    return Atomics.load(this.#words, SENT);
  }

  /** Whether the relay has all that was published. */
  get isDrained(): boolean {
    return Atomics.load(this.#words, RELAYED) === this.sent && Atomics.load(this.#words, TAIL_OPEN) === 0;
  }

  get closed(): boolean {
    return Atomics.load(this.#words, CLOSED) === 1;
  }

  close(): void {
    Atomics.store(this.#words, CLOSED, 1);
  }

  tryLock(): boolean {
    return Atomics.compareExchange(this.#words, LOCK, 0, threadId + 1) === 0;
  }

  lock(): void {
    for (let waited = 0; !this.tryLock(); waited++) {
      const holder = Atomics.load(this.#words, LOCK);
      // This thread holds it only if its stack was ended while it did.
      if (holder === threadId + 1 || waited > STALE_LOCK_MS * 10)
        return void Atomics.store(this.#words, LOCK, threadId + 1);
      // Polling spares every unlock a notification.
      if (holder !== 0) Atomics.wait(this.#words, LOCK, holder, 0.1);
    }
  }

  unlock(): void {
    Atomics.store(this.#words, LOCK, 0);
  }

  /** Blocks while the relay is too far behind. Call it without the lock. */
  waitForRoom(): void {
    for (;;) {
      const relayed = Atomics.load(this.#words, RELAYED);
      const behind = (this.sent - relayed) | 0;
      const isFull =
        behind > MOST_MESSAGES_IN_FLIGHT || Atomics.load(this.#words, BYTES_IN_FLIGHT) > MOST_BYTES_IN_FLIGHT;
      if (!isFull || behind <= 0 || this.closed) return;
      Atomics.wait(this.#words, RELAYED, relayed, 2);
    }
  }

  /** With the lock: records a send. After a stream message, the tail takes text that continues it. */
  markSent(number: number, bytes: number, opensTail: boolean): void {
    Atomics.store(this.#words, SENT, number);
    Atomics.add(this.#words, BYTES_IN_FLIGHT, bytes);
    this.#words[TAIL_OPEN] = opensTail ? 1 : 0;
  }

  markRelayed(number: number, bytes: number): void {
    Atomics.store(this.#words, RELAYED, number);
    Atomics.sub(this.#words, BYTES_IN_FLIGHT, bytes);
  }

  /** With the lock: continues message `number`, if that is still the latest and there is room. */
  append(number: number, text: string): boolean {
    const length = this.#words[TAIL_LENGTH]!;
    if (this.#words[TAIL_OPEN] === 0 || this.sent !== number || length + text.length > TAIL_CAPACITY) return false;
    this.#tail.write(text, length * 2, "utf16le");
    this.#words[TAIL_LENGTH] = length + text.length;
    return true;
  }

  /** With the lock: empties and closes the tail. The next text is a message again, which wakes the relay. */
  takeTail(): string {
    const length = this.#words[TAIL_LENGTH]!;
    this.#words[TAIL_LENGTH] = this.#words[TAIL_OPEN] = 0;
    return length === 0 ? "" : this.#tail.toString("utf16le", 0, length * 2);
  }
}

/** Where the publishers that share a board connect. */
export const RELAY_ADDRESS = "inproc://iopub";
