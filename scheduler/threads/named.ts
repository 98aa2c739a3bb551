import type { Caller } from "../core/caller.ts";
import type { CallerInfo } from "./messages.ts";
import { snapshot } from "./send.ts";
import { spawnThread } from "./spawn.ts";
import type { Thread, ThreadOwner, Ticket } from "./thread.ts";

/** The place of a named caller. Its thread is replaced on the next call, so one that cannot start is not respawned. */
export class NamedSlot {
  readonly caller: Caller;
  readonly #info: CallerInfo;
  readonly #owner: ThreadOwner;
  /** Calls that came while the old thread was ending. */
  readonly #waiting = new Set<Ticket>();
  #thread: Thread | undefined;
  #closed = false;

  constructor(caller: Caller, info: CallerInfo, owner: ThreadOwner) {
    this.caller = caller;
    this.#info = info;
    this.#owner = owner;
    this.#spawn();
  }

  get thread(): Thread | undefined {
    return this.#thread;
  }

  submit(ticket: Ticket): void {
    if (this.#closed) return ticket.reply({ kind: "cancelled", message: "The caller has stopped" });
    const thread = this.#thread ?? this.#spawn();
    if (thread.usable) {
      // Behind another job it may have to be sent again, to a new thread, as it is now.
      if (thread.jobCount > 0 && ticket.job.parcel.borrows && ticket.job.transfer.length === 0)
        ticket.job = snapshot(ticket.job);
      return thread.call(ticket);
    }
    ticket.job = snapshot(ticket.job);
    this.#hold(ticket);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#thread?.terminate();
  }

  #hold(ticket: Ticket): void {
    this.#waiting.add(ticket);
    ticket.cancel = (message) => {
      this.#waiting.delete(ticket);
      ticket.reply({ kind: "cancelled", message });
    };
  }

  #spawn(): Thread {
    const owner: ThreadOwner = {
      ...this.#owner,
      died: (thread, death) => {
        const tickets = [...death.unstarted.splice(0), ...this.#waiting];
        this.#waiting.clear();
        this.#thread = undefined;
        this.#owner.died(thread, death);
        for (const ticket of tickets) this.submit(ticket);
      },
    };
    return (this.#thread = spawnThread(this.#info, owner));
  }
}
