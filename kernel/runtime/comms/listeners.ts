import { checkFunction } from "../../../scheduler/basics.ts";
import { reportingErrors } from "../../../scheduler/embedding.ts";

/** Callbacks of which one that fails is reported, and does not keep the others from running. */
export class Listeners<Event> {
  readonly #what: string;
  readonly #listeners = new Set<{ listener: (event: Event) => unknown }>();

  constructor(what: string) {
    this.#what = what;
  }

  /** Returns the function that removes it. */
  add(listener: (event: Event) => unknown): () => void {
    checkFunction("listener", listener);
    const entry = { listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  emit(event: Event): void {
    for (const { listener } of Array.from(this.#listeners))
      reportingErrors(`Error in ${this.#what}`, () => listener(event));
  }
}
