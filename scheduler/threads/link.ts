import { receiveMessageOnPort, type MessagePort, type TransferListItem } from "node:worker_threads";
import { onAlarm, ring, type Alarm } from "../core/alarm.ts";
import { detached } from "../core/context.ts";

const open = new Set<{ drain(): void }>();

onAlarm(() => {
  for (const link of open) link.drain();
});

/** One end of the channel between two threads. It can be read without the event loop, when the alarm rings. */
export class Link<In, Out = In> {
  readonly #port: MessagePort;
  readonly #peerAlarm: Alarm;
  readonly #receive: (message: In) => void;

  #keepsAlive = true;

  constructor(port: MessagePort, peerAlarm: Alarm, receive: (message: In) => void) {
    this.#port = port;
    this.#peerAlarm = peerAlarm;
    this.#receive = (message) => detached(() => receive(message));
    port.on("message", this.#receive);
    open.add(this);
  }

  post(message: Out, transfer?: object[]): void {
    this.#port.postMessage(message, transfer as TransferListItem[] | undefined);
    ring(this.#peerAlarm);
  }

  drain(): void {
    for (let next; (next = receiveMessageOnPort(this.#port));) this.#receive(next.message as In);
  }

  keepProcessAlive(alive: boolean): void {
    if (alive === this.#keepsAlive) return;
    this.#keepsAlive = alive;
    if (alive) this.#port.ref();
    else this.#port.unref();
  }

  close(): void {
    open.delete(this);
    this.#port.close();
  }
}
