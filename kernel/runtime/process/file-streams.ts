import fs from "node:fs";
import { currentContext, type Owned } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

/** Makes a file stop flowing into its listeners and pipes when the work that opened it is cancelled. */
export function ownFileStreams(): void {
  const { createReadStream } = fs;
  replace([fs], "createReadStream", (...args: Parameters<typeof createReadStream>) => {
    const stream = createReadStream(...args);
    const scope = currentContext().scope?.owner();
    if (!scope || scope.reason) return stream;
    const end = (): void => {
      scope.release(owned);
      // Whoever reads it by hand can go on doing so in a later cell.
      if (stream.readableFlowing !== null && stream.listenerCount("readable") === 0) stream.destroy();
    };
    const owned: Owned = { stop: end, abandon: end };
    scope.own(owned);
    return stream.once("close", () => scope.release(owned));
  });
}
