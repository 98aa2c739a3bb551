import { randomUUID } from "node:crypto";
import { clearTimeout, setTimeout } from "../../../scheduler/basics.ts";
import { emptyContext, runInContext } from "../../../scheduler/embedding.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { publish } from "./publish.ts";

const FRAME_MS = 50;

/** Plain text under a cell that is replaced in place. */
export class LiveLines {
  readonly #request: RequestContext;
  readonly #id = randomUUID();
  #isShown = false;
  /** When the frame that has not been sent was begun. */
  #begunAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(request: RequestContext) {
    this.#request = request;
  }

  /** A frame takes many writes, so it is sent a moment later. Code that never yields sends it with a later write. */
  show(read: () => string): void {
    if (this.#timer) {
      if (performance.now() - this.#begunAt > 2 * FRAME_MS) this.#send(read());
      return;
    }
    this.#begunAt = performance.now();
    this.#timer = setTimeout(() => this.#send(read()), FRAME_MS);
  }

  remove(): void {
    clearTimeout(this.#timer);
    if (this.#isShown) this.#send("");
  }

  #send(text: string): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const type = this.#isShown ? "update_display_data" : "display_data";
    const content = { data: { "text/plain": text }, metadata: {}, transient: { display_id: this.#id } };
    runInContext({ ...emptyContext, carried: this.#request }, () => publish(type, content));
    this.#isShown = true;
  }
}
