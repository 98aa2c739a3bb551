import { readDescriptors, type Descriptors, type Printed } from "../common/descriptors.ts";
import { log } from "../common/log.ts";

/** The pause between two looks. It is short while text comes, since a writer waits when its pipe is full. */
const PAUSE_MS = { shortest: 1, longest: 128 };

/** The main thread reads the descriptors too, in step with its own output. This is for when it is busy or idle. */
export function watchDescriptors(descriptors: Descriptors, show: (printed: Printed) => void): void {
  const look = (lastPause: number): void => {
    const found = readDescriptors(descriptors);
    // It may be the beginning of a crash, which the notebook will not live to show.
    for (const [name, text] of found) if (name === "stderr") log(text.trimEnd());
    found.forEach(show);
    const pause = found.length > 0 ? PAUSE_MS.shortest : Math.min(lastPause * 2, PAUSE_MS.longest);
    setTimeout(look, pause, pause).unref();
  };
  look(PAUSE_MS.longest);
}
