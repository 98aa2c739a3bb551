import { host } from "../core/host.ts";
import { sourceIdOf } from "./analysis.ts";
import { lookUp, positionOf } from "./closure.ts";
import { sourceOf, type Callable, type ObjectRecipe, type Sender } from "./parcel.ts";
import { FIRST_SOURCE_LINE, SCRIPT_PREFIX } from "./rebuild-function.ts";

const FRAME = new RegExp(`${SCRIPT_PREFIX}([0-9a-f]+):(\\d+):(\\d+)`, "g");
const positions = new WeakMap<Callable, ReturnType<typeof positionOf>>();

/** Makes the frames of rebuilt functions point at the originals. */
export function restoreFrames(stack: string, sender: Sender): string {
  const restored = stack.replace(FRAME, (frame, sourceId: string, line: string, column: string) => {
    const original = sender.bySourceId.get(sourceId);
    if (original && !positions.has(original)) positions.set(original, positionOf(original));
    const start = original && positions.get(original);
    if (!start) return frame;
    const linesIn = Number(line) - FIRST_SOURCE_LINE;
    return `${start.url}:${start.line + linesIn}:${Number(column) + (linesIn === 0 ? start.column : 0)}`;
  });
  return restored === stack ? stack : (host.cleanStack?.(restored) ?? restored);
}

/** The sender's own copy of an error's class, which the other thread got by some other way than with the call. */
export function findErrorClass({ error }: ObjectRecipe, sender: Sender): Callable | undefined {
  for (const { name, sourceId } of error?.classes ?? []) {
    const found = lookUp(sender.root, name);
    if (typeof found === "function" && sourceIdOf(sourceOf(found)) === sourceId) return found;
  }
  return undefined;
}
