import { atMost, part } from "../../../scheduler/basics.ts";
import { currentContext, detached, registerOwn, type Owned, type Scope } from "../../../scheduler/embedding.ts";
import { Interrupted, type Caller } from "../../../scheduler/index.ts";
import { Leftovers } from "./leftovers.ts";

// What a `thread name=...` cell leaves going is on that thread. The cell's leftovers on the main one get a handle on
// it.

/** A thread that is busy for longer is listed as it was last seen. */
const ANSWER_MS = 300;

const handles = new Set<FarLeftovers>();

function leftoversOf(label: string): Leftovers | undefined {
  return Leftovers.all().find(({ run }) => run.label === label);
}

/** On the thread, as the cell begins: gives what it will leave going an owner. */
export function collectLeftovers(label: string): void {
  const leftovers = leftoversOf(label) ?? new Leftovers({ label, cell: undefined, subshell: undefined });
  currentContext().scope?.moveInto(leftovers.scope);
}

/** On the thread. Undefined if nothing is left. */
export function describeThere(label: string): string[] | undefined {
  const leftovers = leftoversOf(label);
  return leftovers?.hasWork ? leftovers.describe() : undefined;
}

/** On the thread. */
export async function stopThere(label: string, message: string): Promise<void> {
  await leftoversOf(label)?.stop(new Interrupted(message));
}

export class FarLeftovers implements Owned {
  readonly #target: Caller;
  readonly #label: string;
  readonly #scope: Scope | undefined;
  #items: string[] = [];

  /** `scope` is that of the same run's leftovers on this thread. */
  constructor(target: Caller, label: string, scope: Scope | undefined) {
    this.#target = target;
    this.#label = label;
    this.#scope = scope;
    scope?.own(this);
    handles.add(this);
  }

  static async refreshAll(): Promise<void> {
    await Promise.all(Array.from(handles, (handle) => handle.refresh()));
  }

  refresh(): Promise<void> {
    const note = (items: string[] | undefined): void => {
      if (items) this.#items = items;
      else this.#forget();
    };
    const answer = detached(() => this.#target.callSoon(describeThere, this.#label));
    return atMost(
      ANSWER_MS,
      answer.then(note, () => this.#forget()),
    );
  }

  describe(): string[] {
    return this.#items.map((item) => `${item} (${this.#target.id})`);
  }

  stop({ message }: Error): void {
    const forget = (): void => this.#forget();
    detached(() => void this.#target.callSoon(stopThere, this.#label, message).then(forget, forget));
  }

  abandon(): void {
    this.#forget();
  }

  #forget(): void {
    handles.delete(this);
    this.#scope?.release(this);
  }
}

registerOwn(
  { describeThere, stopThere },
  part(() => import("./far-leftovers.ts")),
);
