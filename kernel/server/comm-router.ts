import type { Outgoing } from "../../protocol/wire.ts";
import type { CommWork } from "../common/thread-messages.ts";
import type { MainThread } from "./link/main-thread.ts";
import type { Job } from "./requests/dispatch.ts";

/** Passes comm messages to the main thread, and keeps the list of open comms, so that it can be read at any time. */
export class CommRouter {
  readonly #main: MainThread;
  readonly #targets = new Map<string, string>();

  constructor(main: MainThread) {
    this.#main = main;
  }

  list(target: string | null | undefined): Record<string, { target_name: string }> {
    const open = [...this.#targets].filter(([, name]) => !target || name === target);
    return Object.fromEntries(open.map(([id, name]) => [id, { target_name: name }]));
  }

  /** Comm messages wait in no queue: a cell may be waiting for one. */
  async forward({ request, parent }: Job<"comm_open"> | Job<"comm_msg" | "comm_close">): Promise<void> {
    const { header, content, metadata } = request;
    const type = header.msg_type as CommWork["type"];
    const target = "target_name" in content ? content.target_name : undefined;
    this.#note(type, content.comm_id, target);
    // A frame may be a view of a larger buffer, all of which would be copied along.
    const buffers = request.buffers.map((buffer) => new Uint8Array(buffer));
    const work: CommWork = { type, id: content.comm_id, target, data: content.data, metadata, buffers };
    await this.#main.start(work, { parent, silent: false }).outcome;
  }

  noteOutgoing({ type, content }: Outgoing): void {
    if (type !== "comm_open" && type !== "comm_close") return;
    const { comm_id, target_name } = JSON.parse(content) as { comm_id: string; target_name?: string };
    this.#note(type, comm_id, target_name);
  }

  #note(type: string, id: string, target = ""): void {
    if (type === "comm_open") this.#targets.set(id, target);
    else if (type === "comm_close") this.#targets.delete(id);
  }
}
