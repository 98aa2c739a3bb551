import type { Pending } from "./pending.ts";

/** Pendings in order, until they are done. It is linked through them, since a Set costs a tenth of a short call. */
export class PendingList {
  size = 0;
  #last: Pending | undefined;

  add(pending: Pending): void {
    pending.listedIn = this;
    pending.listedAfter = this.#last;
    if (this.#last) this.#last.listedBefore = pending;
    this.#last = pending;
    this.size++;
  }

  delete(pending: Pending): void {
    const { listedAfter: earlier, listedBefore: later } = pending;
    if (earlier) earlier.listedBefore = later;
    if (later) later.listedAfter = earlier;
    else this.#last = earlier;
    pending.listedIn = pending.listedAfter = pending.listedBefore = undefined;
    this.size--;
  }

  toArray(): Pending[] {
    const all: Pending[] = [];
    for (let pending = this.#last; pending; pending = pending.listedAfter) all.push(pending);
    return all.reverse();
  }
}
