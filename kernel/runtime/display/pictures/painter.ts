import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { after, clearTimeout, part, setTimeout } from "../../../../scheduler/basics.ts";
import { detached } from "../../../../scheduler/embedding.ts";
import { checkpoint } from "../../../../scheduler/index.ts";
import type { Drawing, Painted } from "./messages.ts";

const LIMIT_MS = 10_000;
const TOO_SLOW = { problem: `it took more than ${LIMIT_MS / 1000} s` };
/** The thread holds some 100 MB, and takes under a second to start again. */
const IDLE_MS = 60_000;
const POLL_MS = 10;

const pictureThread = part(() => import("./picture-thread.ts"));
let thread: { worker: Worker; port: MessagePort } | undefined;
let idleTimer: NodeJS.Timeout | undefined;
let queue: Promise<unknown> = Promise.resolve();

function endThread(): void {
  void thread?.worker.terminate();
  thread?.port.close();
  thread = undefined;
}

function begin(drawing: Drawing): NonNullable<typeof thread> {
  clearTimeout(idleTimer);
  if (!thread) {
    const { port1, port2 } = new MessageChannel();
    const options = {
      workerData: port2,
      transferList: [port2],
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: 1024 },
    };
    const worker = detached(() => new Worker(pictureThread.path, { ...options, stdout: true, stderr: true }));
    worker.on("error", () => {}).unref();
    thread = { worker, port: port1 };
  }
  thread.port.postMessage(drawing);
  return thread;
}

/** After a failure the thread may be stuck, or its WebAssembly broken. */
function finish(painted: Painted): Painted {
  if ("problem" in painted && painted.isFatal) endThread();
  idleTimer = detached(() => setTimeout(endThread, IDLE_MS).unref());
  return painted;
}

function paintNow(drawing: Drawing): Promise<Painted> {
  const { worker, port } = begin(drawing);
  return new Promise((resolve) => {
    const settle = (painted: Painted): void => {
      callOff();
      port.off("message", settle);
      worker.off("error", fail);
      resolve(finish(painted));
    };
    const fail = ({ message }: Error): void => settle({ problem: message, isFatal: true });
    const callOff = after(LIMIT_MS, () => settle({ ...TOO_SLOW, isFatal: true }));
    port.on("message", settle);
    worker.on("error", fail);
  });
}

/** One at a time. `isWanted` is asked when its turn comes. */
export function paint(drawing: Drawing, isWanted: () => boolean): Promise<Painted | undefined> {
  const painted = detached(() => queue.then(() => (isWanted() ? paintNow(drawing) : undefined)));
  queue = painted.catch(() => {});
  return painted;
}

/** For a thread of the pool, whose task would be over before the picture came. */
export function paintBlocking(drawing: Drawing): Painted {
  const { port } = begin(drawing);
  const deadline = performance.now() + LIMIT_MS;
  const never = new Int32Array(new SharedArrayBuffer(4));
  let painted: Painted = { ...TOO_SLOW, isFatal: true };
  try {
    while (performance.now() < deadline) {
      const answer = receiveMessageOnPort(port);
      if (answer) return (painted = answer.message as Painted);
      checkpoint();
      Atomics.wait(never, 0, 0, POLL_MS);
    }
    return painted;
  } finally {
    finish(painted);
  }
}
