import type * as Inspector from "node:inspector";
import { lazyPackage, RUNTIME } from "../../../scheduler/basics.ts";

export type Paused = Inspector.Debugger.PausedEventDataType;
export type CallFrame = Inspector.Debugger.CallFrame;

const inspector = lazyPackage<typeof Inspector>("node:inspector");

/** An in-process connection to the main thread's inspector. It answers even while that thread is busy. */
export class MainInspector {
  readonly #session = new (inspector().Session)();
  readonly #urls = new Map<string, string>();

  constructor() {
    this.#session.connectToMainThread();
    this.on<Inspector.Debugger.ScriptParsedEventDataType>("Debugger.scriptParsed", ({ scriptId, url }) => {
      this.#urls.set(scriptId, url);
    });
  }

  /** The scripts that the debugger has announced: URLs by id. */
  get scripts(): ReadonlyMap<string, string> {
    return this.#urls;
  }

  urlOf({ location }: CallFrame): string {
    return this.#urls.get(location.scriptId) ?? "";
  }

  post<Result = unknown>(method: string, params?: object): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#session.post(method, params, (error, result) => (error ? reject(error) : resolve(result as Result)));
    });
  }

  on<Params>(event: string, listener: (params: Params) => void): void {
    this.#session.on(event, ({ params }: { params: Params }) => listener(params));
  }

  /** Calls a function of the kernel's runtime on the main thread, with plain data in and out. */
  async call<Result>(path: string, ...args: unknown[]): Promise<Result> {
    const { result, exceptionDetails } = await this.post<Inspector.Runtime.EvaluateReturnType>("Runtime.evaluate", {
      // Named like one of Node's scripts, it is left out of tracebacks.
      expression: `${RUNTIME}.${path}(...${JSON.stringify(args)})\n//# sourceURL=node:kernel`,
      returnByValue: true,
      disableBreaks: true,
      silent: true,
    });
    if (exceptionDetails) throw new Error(exceptionDetails.exception?.description ?? exceptionDetails.text);
    return result.value as Result;
  }

  close(): void {
    this.#session.disconnect();
  }
}

let latestTurn: Promise<unknown> = Promise.resolve();

/** One at a time: a call that runs on the main thread swallows another session's request to pause or to terminate. */
export function inTurn<Result>(use: () => Promise<Result>): Promise<Result> {
  const turn = latestTurn.then(use);
  latestTurn = turn.catch(() => {});
  return turn;
}

/** Calls a function of the kernel's runtime on the main thread. Only native code there makes it wait. */
export function callOnMain<Result>(path: string, ...args: unknown[]): Promise<Result> {
  return inTurn(async () => {
    const inspector = new MainInspector();
    try {
      return await inspector.call<Result>(path, ...args);
    } finally {
      // Node would wait at its exit for a session that is left open.
      inspector.close();
    }
  });
}
