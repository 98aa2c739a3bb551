import { runInThisContext } from "node:vm";
import { parentPort } from "node:worker_threads";

// Node breaks into a script that runs with `breakOnSigint`, on whichever thread that is. The watches are nested
// because a signal that came between two of them would end the process.

const NESTING = 3;
const never = new Int32Array(new SharedArrayBuffer(4));

function watch(depth: number): void {
  if (depth === 0) return void Atomics.wait(never, 0, 0);
  for (;;) {
    try {
      runInThisContext(`watch(${depth - 1})`, { breakOnSigint: true });
    } catch {
      parentPort?.postMessage("SIGINT");
    }
  }
}

Object.assign(globalThis, { watch });
watch(NESTING);
