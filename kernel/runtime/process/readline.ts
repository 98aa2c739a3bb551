import readline from "node:readline";
import readlinePromises from "node:readline/promises";
import { checkInputIsAllowed } from "../output/input.ts";
import { replace } from "../thread/replace.ts";
import { addDemand, review, stdin } from "./stdin.ts";

// Tells `stdin.ts` when an interface of readline wants a line.

export { stdin };

type Interface = readline.Interface & { input?: unknown; closed?: boolean; paused?: boolean };
type Method = (this: Interface, ...args: unknown[]) => unknown;

/**
 * The question goes into the front end's box. Gives the options that end it at a Stop, and what to call when it is
 * over.
 */
function begin(lines: Interface, query: unknown, options: { signal?: AbortSignal } = {}): [object, () => void] {
  checkInputIsAllowed();
  const stopped = new AbortController();
  const signal = AbortSignal.any([stopped.signal, ...(options.signal ? [options.signal] : [])]);
  let isAnswered = false;
  signal.addEventListener("abort", review);
  const isOpen = (): boolean => !isAnswered && !signal.aborted && !lines.closed;
  addDemand({ prompt: String(query), isOpen, stop: () => stopped.abort() });
  return [{ ...options, signal }, () => (isAnswered = true)];
}

function askByCallback(prototype: { question: Method }): void {
  const { question } = prototype;
  replace([prototype], "question", function (this: Interface, query: unknown, ...rest: unknown[]) {
    const callback = rest.at(-1);
    if (this.input !== stdin || typeof callback !== "function") return question.call(this, query, ...rest);
    const [options, end] = begin(this, query, rest.length > 1 ? (rest[0] ?? {}) : {});
    return question.call(this, "", options, (answer: string): unknown => {
      end();
      return Reflect.apply(callback, undefined, [answer]);
    });
  });
}

function askByPromise(prototype: { question: Method }): void {
  const { question } = prototype;
  replace([prototype], "question", async function (this: Interface, query: unknown, given?: object) {
    if (this.input !== stdin) return question.call(this, query, given);
    const [options, end] = begin(this, query, given);
    return (question.call(this, "", options) as Promise<string>).finally(end);
  });
}

/** `for await` and `once` come through here too. */
function watchLineListeners(prototype: { on: Method; addListener: Method }): void {
  const { on } = prototype;
  prototype.on = prototype.addListener = function (event, listener) {
    const isOpen = (): boolean => !this.closed && !this.paused && this.listenerCount("line", listener as Method) > 0;
    if (event === "line" && this.input === stdin) {
      addDemand({ prompt: "", isOpen });
      on.call(this, "removeListener", review);
    }
    return on.call(this, event, listener);
  };
}

askByCallback(readline.Interface.prototype as never);
askByPromise(readlinePromises.Interface.prototype as never);
watchLineListeners(Object.getPrototypeOf(readline.Interface.prototype) as never);
