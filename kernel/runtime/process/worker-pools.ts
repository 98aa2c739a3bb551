import { isUserOnStack } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { isOwnWork, ownOperation } from "./operation.ts";

// The tasks of piscina and its forks run none of the user's code on this thread, so no callback can fail them. They do
// take a signal, so each gets one.

export interface WorkerPool {
  options?: { concurrentTasksPerWorker?: number };
  run(task: unknown, options?: { signal?: unknown }): Promise<unknown>;
}

export function ownTasks(prototype: WorkerPool): void {
  const run = Reflect.get(prototype, "run");
  replace([prototype], "run", function (this: WorkerPool, ...[task, options]: Parameters<typeof run>) {
    // A task with a signal gets a worker to itself.
    const sharesWorkers = (this.options?.concurrentTasksPerWorker ?? 1) > 1;
    const isOwned = isOwnWork() && isUserOnStack();
    if (!isOwned || sharesWorkers || options?.signal) return run.call(this, task, options);
    const stop = new AbortController();
    const result = run.call(this, task, { ...options, signal: stop.signal });
    return result.finally(ownOperation((error) => stop.abort(error)));
  });
}
