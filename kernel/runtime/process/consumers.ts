import type { EventEmitter } from "node:events";
import { detached, isUserOnStack } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { ownOperation } from "./operation.ts";

// BullMQ's worker takes its jobs from Redis for as long as it lives. Left to a stopped cell, it would fail every one of
// them there. So it is closed, as a server is.

export interface Consumer extends EventEmitter {
  name: string;
  run(): Promise<unknown>;
  close(): Promise<void>;
}

export function ownConsumers(prototype: Consumer): void {
  const run = Reflect.get(prototype, "run");
  replace([prototype], "run", function (this: Consumer) {
    if (isUserOnStack()) {
      const close = (): void => void detached(() => this.close()).catch(() => {});
      this.once("closing", ownOperation(close, { describe: () => [`worker of the queue ${this.name}`] }));
    }
    return run.call(this);
  });
}
