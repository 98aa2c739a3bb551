import fs from "node:fs";
import { devNull } from "node:os";
import { warnOnce } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

/**
 * A front end sends one line at a time, and never says that the input has ended. So this gives nothing, and says so.
 */
export function warnOfReadingWholeInput(): void {
  const { readFileSync } = fs;
  replace([fs], "readFileSync", (...[file, options]: Parameters<typeof readFileSync>) => {
    const isInput = file === 0 || file === "/dev/stdin";
    if (isInput) warnOnce("a notebook has no standard input to read whole. Use prompt(), readline or a file.");
    return readFileSync(isInput ? devNull : file, options);
  });
}
