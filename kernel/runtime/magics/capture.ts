import { randomUUID } from "node:crypto";
import { inspect } from "node:util";
import type { Broadcasts, BroadcastType, DisplayContent } from "../../../protocol/messages.ts";
import { currentContext, runInContext } from "../../../scheduler/embedding.ts";
import { isName } from "../../common/typed-names.ts";
import { formatResult } from "../display/result.ts";
import { outputTakers, print, publish } from "../output/publish.ts";
import { endLiveLines } from "../output/terminal.ts";
import { currentRequest, kernel } from "../thread/current.ts";
import { finishCell } from "../thread/holds.ts";
import { declare } from "../variables/variables.ts";
import { MagicError } from "./magic-error.ts";
import type { BuiltInContext } from "./table.ts";

const TYPE = "{ stdout: string; stderr: string; outputs: { data: Record<string, any> }[]; show(): void }";
const OPTION = /^--no-(stdout|stderr|display)$/;

/** What `%%capture` has kept. */
class CapturedOutput {
  stdout = "";
  stderr = "";
  /** The displays, and the cell's result. */
  outputs: DisplayContent[] = [];

  show(): void {
    for (const name of ["stdout", "stderr"] as const) if (this[name]) print(name, this[name]);
    for (const { data, metadata } of this.outputs) publish("display_data", { data, metadata, transient: {} });
  }

  toString(): string {
    return this.stdout;
  }

  [inspect.custom](): object {
    return { stdout: this.stdout, stderr: this.stderr, outputs: this.outputs };
  }
}

function takerFor(captured: CapturedOutput, passed: string[]): (type: BroadcastType, content: object) => void {
  const outer = currentContext();
  const places = new Map<unknown, number>();
  const { maxOutput } = kernel().settings;
  return (type, content) => {
    const { name, text } = content as Broadcasts["stream"];
    const { data, metadata, transient } = content as Broadcasts["display_data"];
    if (passed.includes(type === "stream" ? name : "display"))
      runInContext(outer, () =>
        type === "stream" ? print(name, text) : publish(type as "display_data", content as never),
      );
    else if (type === "stream") captured[name] += text.slice(0, Math.max(0, maxOutput - captured[name].length));
    else if (type === "clear_output") captured.outputs.length = 0;
    else {
      const place = type === "update_display_data" ? places.get(transient?.display_id) : captured.outputs.length;
      if (place !== undefined) captured.outputs[Math.min(place, captured.outputs.length)] = { data, metadata };
      places.set(transient?.display_id, place ?? 0);
    }
  };
}

export async function capture({ args, body, evaluate }: BuiltInContext): Promise<unknown> {
  const words = args.split(/\s+/).filter(Boolean);
  const passed = words.flatMap((word) => OPTION.exec(word)?.[1] ?? []);
  const [name, ...more] = words.filter((word) => !OPTION.test(word));
  if (more.length > 0 || (name !== undefined && !isName(name)))
    throw new MagicError("%%capture takes the name of a variable, and --no-stdout, --no-stderr or --no-display");
  const captured = new CapturedOutput();
  const carried = { ...currentRequest(), into: randomUUID() };
  outputTakers.set(carried.into, takerFor(captured, passed));
  try {
    return await runInContext({ ...currentContext(), carried }, async () => {
      const [value] = await finishCell(await evaluate(body));
      const result = await formatResult(value, carried.about?.executionCount ?? 0);
      if (result) publish("display_data", { ...result, transient: {} });
    });
  } finally {
    endLiveLines(carried);
    outputTakers.delete(carried.into);
    // Also after an error, when the output matters most.
    if (name) declare(name, captured, { constant: false });
    if (name) kernel().publisher.note({ kind: "ran", code: `declare let ${name}: ${TYPE}` });
  }
}
