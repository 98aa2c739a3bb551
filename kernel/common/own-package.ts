import { entryPath } from "../../scheduler/core/entry-points.ts";

const OWN = /^async-node-kernel(?:\/(scheduler|widgets|bullmq))?$/;

/** The running kernel's own file for one of the package's entry points, whatever is installed beside the notebook. */
export function ownEntryFile(specifier: string): string | undefined {
  const match = OWN.exec(specifier);
  return match ? entryPath(match[1] ?? "index") : undefined;
}
