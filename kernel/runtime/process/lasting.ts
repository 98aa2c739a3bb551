import fs from "node:fs";
import workerThreads, { type Worker } from "node:worker_threads";
import { isCalledByUser, isUsersScript, scriptThatCalled } from "../../../scheduler/embedding.ts";
import { mendWorkingFolder } from "../thread/folder.ts";
import { replace } from "../thread/replace.ts";
import { ownOperation } from "./operation.ts";

// Threads and file watchers run until they are ended. Those of the user's code end with its work. A package may keep
// its own for later cells, in a pool or a cache.

export function ownWatchers(): void {
  const watch = fs.watch as (...args: unknown[]) => fs.FSWatcher;
  const ownedWatch = (...args: unknown[]): fs.FSWatcher => {
    const watcher = watch(...args);
    if (!isCalledByUser(ownedWatch)) return watcher;
    const release = ownOperation(() => watcher.close(), { describe: () => [`watcher of ${String(args[0])}`] });
    return watcher.once("close", release);
  };
  replace([fs], "watch", ownedWatch);
}

/** `adapt` may change the arguments of a new thread. */
export function ownWorkers(adapt: (args: unknown[]) => unknown[]): void {
  const construct = (target: typeof Worker, args: unknown[], newTarget: typeof Worker): Worker => {
    mendWorkingFolder();
    const worker = Reflect.construct(target, adapt(args), newTarget) as Worker;
    if (!isUsersScript(scriptThatCalled(construct))) return worker;
    const release = ownOperation(() => void worker.terminate(), { describe: () => [`thread ${worker.threadId}`] });
    return worker.once("exit", release);
  };
  workerThreads.Worker = new Proxy(workerThreads.Worker, { construct });
}
