import type * as Inspector from "node:inspector";
import { RUNTIME } from "../../../scheduler/basics.ts";
import type { DebugTarget } from "../../common/debugger-messages.ts";
import type { MainInspector } from "../link/inspector.ts";

export type RemoteObject = Inspector.Runtime.RemoteObject;

/** An expression that runs for longer is ended, since nothing could interrupt it. */
const EVALUATION_MS = 3000;
const GROUP = "async-node-debugger";

/** Stands for a value that lives on the main thread, among the arguments of a helper. */
export class Remote {
  readonly object: RemoteObject;

  constructor(object: RemoteObject) {
    this.object = object;
  }
}

/** Calls the helpers in `runtime/debugger/`. */
export class TargetClient {
  readonly #inspector: MainInspector;
  #runtime: Promise<Inspector.Runtime.EvaluateReturnType> | undefined;

  constructor(inspector: MainInspector) {
    this.#inspector = inspector;
  }

  async call<Name extends keyof DebugTarget>(name: Name, ...args: unknown[]): Promise<ReturnType<DebugTarget[Name]>> {
    this.#runtime ??= this.#inspector.post("Runtime.evaluate", { expression: RUNTIME });
    const toArgument = ({ object: { objectId, unserializableValue, value } }: Remote): object =>
      objectId ? { objectId } : unserializableValue ? { unserializableValue } : { value: value as unknown };
    const answer = await this.#inspector.post<Inspector.Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", {
      objectId: (await this.#runtime).result.objectId,
      functionDeclaration: `function (...args) { return this.debugTarget().${name}(...args) }`,
      arguments: args.map((arg) => (arg instanceof Remote ? toArgument(arg) : { value: arg })),
      returnByValue: true,
      silent: true,
    });
    return valueOf(answer).object.value as ReturnType<DebugTarget[Name]>;
  }

  /** Evaluates TypeScript in a paused frame, or else among the notebook's variables. */
  async evaluate(typed: string, callFrameId: string | undefined): Promise<Remote> {
    const common = {
      expression: await this.call("compileExpression", typed),
      objectGroup: GROUP,
      silent: true,
      timeout: EVALUATION_MS,
    };
    const answer = callFrameId
      ? this.#inspector.post<Inspector.Runtime.EvaluateReturnType>("Debugger.evaluateOnCallFrame", {
          ...common,
          callFrameId,
        })
      : this.#inspector.post<Inspector.Runtime.EvaluateReturnType>("Runtime.evaluate", {
          ...common,
          disableBreaks: true,
        });
    return valueOf(await answer);
  }

  /** Lets go of the values that were looked at during a pause. */
  async release(): Promise<void> {
    await Promise.all([
      this.call("release"),
      this.#inspector.post("Runtime.releaseObjectGroup", { objectGroup: GROUP }),
    ]);
  }
}

function valueOf({ result, exceptionDetails }: Inspector.Runtime.EvaluateReturnType): Remote {
  if (!exceptionDetails) return new Remote(result);
  const { exception, text } = exceptionDetails;
  throw new Error(String(exception?.description ?? exception?.value ?? text).replace(/\n\s+at [^]*/, ""));
}
